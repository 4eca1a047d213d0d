#pragma once

#include "input/picture.h"

// Falcon reads DICOM's structure itself and leaves only the codecs to libraries, because GDCM
// aborts the process on most files that are cut off.

namespace falcon::input {

bool is_dicom(ByteView content);

/// Decodes a DICOM file with one frame, as a viewer first shows it. Throws InputError.
Picture decode_dicom(ByteView content);

}  // namespace falcon::input
