#include "input/inflate.h"

#define ZLIB_CONST
#include <zlib.h>

#include <functional>
#include <memory>

#include "input/byte_reader.h"

namespace falcon::input {
namespace {

void for_each_piece(ByteView packed, Wrapping wrapping, const std::function<void(ByteView)>& use) {
  z_stream stream{};
  const int window = wrapping == Wrapping::gzip ? MAX_WBITS + 16 : -MAX_WBITS;
  if (inflateInit2(&stream, window) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> cleanup(&stream, inflateEnd);
  stream.next_in = packed.data();
  stream.avail_in = packed.size();
  Bytes piece(size_t{1} << 16);
  while (true) {
    stream.next_out = piece.data();
    stream.avail_out = piece.size();
    const int status = ::inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      fail<InputError>("the compressed data is {}", status == Z_BUF_ERROR ? "cut off" : "damaged");
    }
    use(ByteView(piece).first(piece.size() - stream.avail_out));
    if (status == Z_STREAM_END) {
      // A gzip file may consist of several members.
      if (wrapping != Wrapping::gzip || !is_gzip({stream.next_in, stream.avail_in})) return;
      inflateReset(&stream);
    }
  }
}

}  // namespace

bool is_gzip(ByteView content) {
  return has_signature(content, "\x1f\x8b\x08");
}

Bytes inflate(ByteView packed, Wrapping wrapping, size_t limit) {
  // The size that gzip records cannot be trusted, so a first pass only counts.
  size_t size = 0;
  for_each_piece(packed, wrapping, [&](ByteView piece) {
    size += piece.size();
    if (size > limit) fail<InputError>("unpacks to more than the limit of {} bytes", limit);
  });
  Bytes content;
  content.reserve(size);
  for_each_piece(packed, wrapping, [&](ByteView piece) {
    content.insert(content.end(), piece.begin(), piece.end());
  });
  return content;
}

}  // namespace falcon::input
