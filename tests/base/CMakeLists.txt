falcon_test(base falcon_base)
