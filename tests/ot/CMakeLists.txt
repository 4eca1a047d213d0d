falcon_test(ot falcon_ot)
