// ITU-T T.81, annex H: Huffman-coded differences from a prediction by the neighbours. Many X-ray
// machines write it, and libjpeg-turbo reads it only from version 3 on.

#include <array>

#include "input/dicom/frame.h"

namespace falcon::input::dicom {
namespace {

constexpr const char* kData = "the lossless JPEG data in the DICOM file";

enum Marker : uint8_t {
  kLosslessFrame = 0xc3,
  kHuffmanTables = 0xc4,
  kFirstRestart = 0xd0,
  kStartOfImage = 0xd8,
  kStartOfScan = 0xda,
  kRestartInterval = 0xdd,
};

void check(bool holds) {
  if (!holds) fail<InputError>("{} is damaged or of a rare kind", kData);
}

uint8_t read_marker(ByteReader& reader) {
  check(reader.u8() == 0xff);
  uint8_t marker = 0xff;
  while (marker == 0xff) marker = reader.u8();
  return marker;
}

struct HuffmanTable {
  ByteView counts;  ///< of the codes with 1, 2, ... 16 bits
  ByteView values;  ///< in the order of their codes
};

class DifferenceReader {
 public:
  explicit DifferenceReader(ByteReader& bytes) : bytes_(bytes) {}

  int next(const HuffmanTable& table) {
    const int size = symbol(table);
    check(size <= 16);
    if (size == 0) return 0;
    if (size == 16) return 32768;
    int value = 0;
    for (int i = 0; i < size; ++i) value = value << 1 | bit();
    return value >> (size - 1) ? value : value - (1 << size) + 1;
  }

  void restart() {
    bits_left_ = 0;
    check((read_marker(bytes_) & ~7) == kFirstRestart);
  }

 private:
  int bit() {
    if (bits_left_ == 0) {
      byte_ = bytes_.u8();
      if (byte_ == 0xff) check(bytes_.u8() == 0);
      bits_left_ = 8;
    }
    return byte_ >> --bits_left_ & 1;
  }

  /// Codes of one length are consecutive, and follow the shorter ones.
  int symbol(const HuffmanTable& table) {
    size_t rank = 0;
    size_t shorter = 0;
    for (const size_t count : table.counts) {
      rank = rank << 1 | bit();
      if (rank < count) return table.values[shorter + rank];
      rank -= count;
      shorter += count;
    }
    fail<InputError>("{} is damaged", kData);
  }

  ByteReader& bytes_;
  uint8_t byte_ = 0;
  int bits_left_ = 0;
};

/// Table H.1.
int predict(int predictor, int left, int above, int corner) {
  switch (predictor) {
    case 1:
      return left;
    case 2:
      return above;
    case 3:
      return corner;
    case 4:
      return left + above - corner;
    case 5:
      return left + ((above - corner) >> 1);
    case 6:
      return above + ((left - corner) >> 1);
    default:
      return (left + above) >> 1;
  }
}

class Decoder {
 public:
  Decoder(ByteView data, const Format& format)
      : reader_(data, kData, std::endian::big), format_(format) {}

  Samples decode() {
    check(read_marker(reader_) == kStartOfImage);
    while (true) {
      const uint8_t marker = read_marker(reader_);
      const size_t length = reader_.u16();
      check(length >= 2);
      ByteReader segment(reader_.take(length - 2), kData, std::endian::big);
      if (marker == kLosslessFrame) read_frame_header(segment);
      if (marker == kHuffmanTables) read_tables(segment);
      if (marker == kRestartInterval) restart_interval_ = segment.u16();
      if (marker == kStartOfScan) return read_scan(read_scan_header(segment));
    }
  }

 private:
  struct Scan {
    std::vector<HuffmanTable> tables;  ///< one for each channel
    int predictor = 1;
    int shift = 0;
  };

  void read_frame_header(ByteReader& segment) {
    precision_ = segment.u8();
    const size_t height = segment.u16();
    const size_t width = segment.u16();
    format_.check_matches(width, height, segment.u8());
    // No channel is subsampled.
    for (size_t i = 0; i < format_.channels; ++i) check(segment.take(3)[1] == 0x11);
  }

  void read_tables(ByteReader& segment) {
    while (!segment.at_end()) {
      HuffmanTable& table = tables_[segment.u8() & 3];
      table.counts = segment.take(16);
      size_t codes = 0;
      for (const size_t count : table.counts) codes += count;
      table.values = segment.take(codes);
    }
  }

  Scan read_scan_header(ByteReader& segment) const {
    Scan scan;
    check(segment.u8() == format_.channels);
    for (size_t i = 0; i < format_.channels; ++i) {
      scan.tables.push_back(tables_[segment.take(2)[1] >> 4 & 3]);
    }
    scan.predictor = segment.take(2)[0];
    scan.shift = segment.u8() & 15;
    check(scan.predictor >= 1 && scan.predictor <= 7 && scan.shift < precision_ &&
          precision_ <= 16 && restart_interval_ % format_.width == 0);
    return scan;
  }

  Samples read_scan(const Scan& scan) {
    // Each sample takes at least a bit.
    check(format_.samples() <= 8 * reader_.rest().size());
    const size_t step = format_.channels;
    const size_t stride = format_.width * step;
    const size_t rows_per_run = restart_interval_ ? restart_interval_ / format_.width : SIZE_MAX;
    Samples samples(format_.samples());
    DifferenceReader differences(reader_);
    for (size_t y = 0, i = 0; y < format_.height; ++y) {
      const bool first_row = y % rows_per_run == 0;
      if (first_row && y > 0) differences.restart();
      for (size_t x = 0; x < stride; ++x, ++i) {
        int expected = 0;
        if (x < step) {
          expected = first_row ? 1 << (precision_ - scan.shift - 1) : samples[i - stride];
        } else {
          expected = first_row ? samples[i - step]
                               : predict(scan.predictor, samples[i - step], samples[i - stride],
                                         samples[i - stride - step]);
        }
        samples[i] = expected + differences.next(scan.tables[x % step]);
      }
    }
    for (uint16_t& sample : samples) sample <<= scan.shift;
    return samples;
  }

  ByteReader reader_;
  const Format& format_;
  std::array<HuffmanTable, 4> tables_;
  int precision_ = 0;
  size_t restart_interval_ = 0;  ///< in pixels
};

}  // namespace

Samples decode_lossless_jpeg(ByteView data, const Format& format) {
  return Decoder(data, format).decode();
}

}  // namespace falcon::input::dicom
