falcon_test(crypto falcon_crypto)
