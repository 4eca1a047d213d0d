falcon_test(circuit falcon_circuit)
