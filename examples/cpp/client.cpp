// The picture's owner. It links falcon::client, which has no code that could read a model.

#include <falcon/client.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: client HOST:PORT PICTURE\n";
    return 2;
  }
  try {
    falcon::Client client(argv[1]);
    const falcon::Prediction prediction = client.predict(argv[2]);
    std::cout << prediction.label;
    if (prediction.probability) std::cout << ' ' << *prediction.probability;
    std::cout << '\n';
  } catch (const falcon::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
