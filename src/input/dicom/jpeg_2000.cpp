#include <openjpeg.h>

#include <memory>

#include "input/dicom/frame.h"

namespace falcon::input::dicom {
namespace {

template <typename Thing>
using Owned = std::unique_ptr<Thing, void (*)(Thing*)>;

struct Source {
  ByteView data;
  size_t position = 0;
};

OPJ_SIZE_T read(void* target, OPJ_SIZE_T wanted, void* context) {
  auto& [data, position] = *static_cast<Source*>(context);
  if (position >= data.size()) return static_cast<OPJ_SIZE_T>(-1);
  const size_t count = std::min(wanted, data.size() - position);
  std::copy_n(&data[position], count, static_cast<uint8_t*>(target));
  position += count;
  return count;
}

Owned<opj_stream_t> open_stream(Source& source) {
  Owned<opj_stream_t> stream(opj_stream_default_create(OPJ_TRUE), opj_stream_destroy);
  if (!stream) throw std::bad_alloc();
  opj_stream_set_user_data(stream.get(), &source, nullptr);
  opj_stream_set_user_data_length(stream.get(), source.data.size());
  opj_stream_set_read_function(stream.get(), read);
  opj_stream_set_skip_function(stream.get(), [](OPJ_OFF_T count, void* context) {
    static_cast<Source*>(context)->position += count;
    return count;
  });
  opj_stream_set_seek_function(stream.get(), [](OPJ_OFF_T position, void* context) {
    static_cast<Source*>(context)->position = position;
    return OPJ_TRUE;
  });
  return stream;
}

void check(bool succeeded) {
  if (!succeeded) fail<InputError>("the JPEG 2000 data in the DICOM file is cut off or damaged");
}

/// OpenJPEG allocates by the size segment (ITU-T T.800, A.5.1) while it reads the header.
void check_declared_size(ByteView data, const Format& format) {
  const size_t start = text_of(data).find("\xff\x4f\xff\x51");
  check(start != std::string_view::npos);
  ByteReader segment(data.subspan(start), "the JPEG 2000 data", std::endian::big);
  segment.take(8);
  const size_t right = segment.u32();
  const size_t bottom = segment.u32();
  const size_t width = right - segment.u32();
  const size_t height = bottom - segment.u32();
  segment.take(16);
  format.check_matches(width, height, segment.u16());
}

std::span<const opj_image_comp_t> checked_planes(const opj_image_t& image, const Format& format) {
  const std::span<const opj_image_comp_t> planes(image.comps, image.numcomps);
  check(!planes.empty());
  for (const opj_image_comp_t& plane : planes)
    format.check_matches(plane.w, plane.h, planes.size());
  return planes;
}

}  // namespace

Samples decode_jpeg_2000(ByteView data, const Format& format) {
  check_declared_size(data, format);
  Source source{data};
  const Owned<opj_stream_t> stream = open_stream(source);
  // The standard asks for a bare code stream, but some devices wrap it as a JP2 file.
  const OPJ_CODEC_FORMAT kind = has_signature(data, "jP  ", 4) ? OPJ_CODEC_JP2 : OPJ_CODEC_J2K;
  const Owned<opj_codec_t> codec(opj_create_decompress(kind), opj_destroy_codec);
  opj_dparameters_t parameters;
  opj_set_default_decoder_parameters(&parameters);
  check(codec && opj_setup_decoder(codec.get(), &parameters));

  opj_image_t* header = nullptr;
  const bool has_header = opj_read_header(stream.get(), codec.get(), &header);
  const Owned<opj_image_t> image(header, opj_image_destroy);
  check(has_header);
  checked_planes(*image, format);
  check(opj_decode(codec.get(), stream.get(), image.get()));

  Samples samples;
  samples.reserve(format.samples());
  for (const opj_image_comp_t& plane : checked_planes(*image, format)) {
    check(plane.data != nullptr);
    samples.insert(samples.end(), plane.data, plane.data + format.width * format.height);
  }
  return interleave(samples, format);
}

}  // namespace falcon::input::dicom
