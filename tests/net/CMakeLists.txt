falcon_test(net falcon_net falcon_relay)
