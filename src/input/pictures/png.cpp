#include <png.h>

#include "input/byte_reader.h"
#include "input/pictures/formats.h"

namespace falcon::input {
namespace {

/// Owns libpng's state. Its error handler must not return, and so throws.
struct Decoder {
  explicit Decoder(ByteView content) : reader(content, "the PNG file") {
    png = png_create_read_struct(
        PNG_LIBPNG_VER_STRING, nullptr,
        [](png_structp, const char* cause) { fail<InputError>("damaged PNG file: {}", cause); },
        [](png_structp, const char*) {});
    if (!png) throw std::bad_alloc();
    info = png_create_info_struct(png);
    png_set_read_fn(png, &reader, [](png_structp self, png_bytep target, size_t count) {
      std::ranges::copy(static_cast<ByteReader*>(png_get_io_ptr(self))->take(count), target);
    });
  }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() { png_destroy_read_struct(&png, &info, nullptr); }

  ByteReader reader;
  png_structp png = nullptr;
  png_infop info = nullptr;
};

/// Text and colour profiles are not used, and could unpack to gigabytes.
void skip_unused_chunks(png_structp png) {
  static constexpr png_byte kChunks[] = "iCCP\0iTXt\0tEXt\0zTXt\0sPLT";
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, kChunks, sizeof(kChunks) / 5);
}

}  // namespace

Picture decode_png(ByteView content) {
  Decoder decoder(content);
  png_structp png = decoder.png;
  png_infop info = decoder.info;
  // Lifts libpng's own limit, so that ours gives the message.
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  skip_unused_chunks(png);
  png_read_info(png, info);
  const size_t width = png_get_image_width(png, info);
  const size_t height = png_get_image_height(png, info);
  check_picture_size(width, height);

  png_set_expand(png);
  png_set_scale_16(png);
  png_set_interlace_handling(png);
  png_read_update_info(png, info);
  const size_t channels = png_get_channels(png, info);
  Bytes pixels(width * height * channels);
  std::vector<png_bytep> rows(height);
  for (size_t y = 0; y < height; ++y) rows[y] = &pixels[y * width * channels];
  png_read_image(png, rows.data());
  png_read_end(png, info);

  png_bytep exif = nullptr;
  png_uint_32 exif_size = 0;
  const bool has_exif = png_get_eXIf_1(png, info, &exif_size, &exif) != 0;
  return upright(make_picture(width, height, channels, std::move(pixels)),
                 has_exif ? exif_orientation({exif, exif_size}) : 1);
}

}  // namespace falcon::input
