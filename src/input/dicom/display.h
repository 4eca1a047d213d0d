#pragma once

#include "input/dicom/frame.h"
#include "input/picture.h"

namespace falcon::input::dicom {

/// Turns stored samples into what a viewer shows (PS3.3, C.11): the modality's rescaling, then the
/// first window or lookup table, then MONOCHROME1's inversion. Throws InputError.
Picture display(const Frame& frame, const Elements& elements);

}  // namespace falcon::input::dicom
