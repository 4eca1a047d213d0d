#include "model/file/model_file.h"

#include <sodium.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>

#include "base/fail.h"
#include "base/file.h"
#include "model/file/payload.h"

namespace falcon::model {
namespace {

/// As in PNG, the first and the last byte show damage by a transfer in text mode.
constexpr std::array<uint8_t, 8> kMagic = {0x89, 'F', 'A', 'L', 'C', 'O', 'N', '\n'};

using Checksum = std::array<uint8_t, 32>;

struct Header {
  std::array<uint8_t, 8> magic = kMagic;
  uint32_t version = kFormatVersion;
  uint32_t payload_bytes = 0;
  Checksum checksum{};
};
static_assert(sizeof(Header) == 48);

Checksum checksum_of(ByteView payload) {
  require(sodium_init() >= 0, "libsodium starts");
  Checksum checksum{};
  crypto_generichash_blake2b(checksum.data(), checksum.size(), payload.data(), payload.size(),
                             nullptr, 0);
  return checksum;
}

/// Also true of a file that was cut off within the magic.
bool begins_with_magic(ByteView file) {
  const size_t size = std::min(file.size(), kMagic.size());
  return size > 0 && std::equal(kMagic.begin(), kMagic.begin() + size, file.begin());
}

ByteView unseal(ByteView file) {
  if (file.empty()) throw ModelError("the file is empty");
  if (!begins_with_magic(file)) {
    throw ModelError("not a .falcon file; `falcon compile` makes one from an ONNX model");
  }
  Header header;
  if (file.size() < sizeof header) throw ModelError("the file is cut off; copy it again");
  std::memcpy(&header, file.data(), sizeof header);
  if (header.version > kFormatVersion) {
    fail<ModelError>("the file has format {}, newer than this program's {}; upgrade Falcon",
                     header.version, kFormatVersion);
  }
  const ByteView payload = file.subspan(sizeof header);
  if (payload.size() < header.payload_bytes) {
    fail<ModelError>("the file is cut off after {} of {} bytes; copy it again", file.size(),
                     sizeof header + header.payload_bytes);
  }
  if (header.version == 0 || payload.size() != header.payload_bytes ||
      checksum_of(payload) != header.checksum) {
    throw ModelError("the file is damaged and fails its checksum; copy or compile it again");
  }
  return payload;
}

}  // namespace

Bytes seal(ByteView payload) {
  const Header header{.payload_bytes = static_cast<uint32_t>(payload.size()),
                      .checksum = checksum_of(payload)};
  Bytes file(sizeof header + payload.size());
  std::memcpy(file.data(), &header, sizeof header);
  std::ranges::copy(payload, file.begin() + sizeof header);
  return file;
}

Bytes serialize(const Model& model) {
  return seal(encode_payload(model, kMaxFileBytes - sizeof(Header)));
}

Model deserialize(ByteView file) {
  return decode_payload(unseal(file));
}

void save(const Model& model, const std::filesystem::path& path) {
  const Bytes file = serialize(model);
  try {
    write_file_atomically(path, file);
  } catch (const Error& error) {
    throw ModelError(error.what());
  }
}

Model load(const std::filesystem::path& path) {
  try {
    return deserialize(read_file(path, kMaxFileBytes));
  } catch (const ModelError& error) {
    fail<ModelError>("{}: {}", path.string(), error.what());
  } catch (const Error& error) {
    throw ModelError(error.what());
  }
}

bool is_model_file(const std::filesystem::path& path) {
  // A look into a pipe would use up its first bytes.
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::array<char, kMagic.size()> start{};
  std::ifstream file(path, std::ios::binary);
  file.read(start.data(), start.size());
  return begins_with_magic(bytes_of(start).first(file.gcount()));
}

}  // namespace falcon::model
