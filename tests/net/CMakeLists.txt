falcon_test(net falcon_net)
