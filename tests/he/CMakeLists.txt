falcon_test(he falcon_he)
