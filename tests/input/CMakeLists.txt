falcon_test(input falcon_input)

# Lets the Python tests compare the library with Pillow, NumPy and pydicom.
add_executable(input_dump dump/main.cpp)
target_link_libraries(input_dump PRIVATE falcon_input)
