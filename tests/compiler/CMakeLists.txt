falcon_test(compiler falcon_compiler)
