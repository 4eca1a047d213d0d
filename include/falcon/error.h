#pragma once

#include <stdexcept>

namespace falcon {

/// The base of everything that Falcon throws. The message names the thing and the cause.
class __attribute__((visibility("default"))) Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An option has a value that makes no sense.
class __attribute__((visibility("default"))) UsageError : public Error {
 public:
  using Error::Error;
};

/// A model cannot be read, compiled or written.
class __attribute__((visibility("default"))) ModelError : public Error {
 public:
  using Error::Error;
};

/// A picture, an array or a label file cannot be used.
class __attribute__((visibility("default"))) InputError : public Error {
 public:
  using Error::Error;
};

/// The input drove values out of the range that the model was calibrated for.
class __attribute__((visibility("default"))) OutOfRangeError : public InputError {
 public:
  using InputError::InputError;
};

/// The peer cannot be reached, went away or took too long. Trying again may help.
class __attribute__((visibility("default"))) ConnectionError : public Error {
 public:
  using Error::Error;
};

/// One side would not go on: a wrong certificate or token, a spent quota, a busy server.
class __attribute__((visibility("default"))) RefusedError : public Error {
 public:
  using Error::Error;
};

/// The peer sent something that the protocol does not allow.
class __attribute__((visibility("default"))) ProtocolError : public Error {
 public:
  using Error::Error;
};

}  // namespace falcon
