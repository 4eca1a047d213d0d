#pragma once

#include <cstddef>

#include "base/bytes.h"

// What the worker (site/client/worker.js) does for the C++ client. Those marked "waits" suspend the
// whole call stack until a promise has settled. Sizes are doubles where JavaScript returns them.

#ifdef __wasm__
#define FALCON_IMPORT(name) __attribute__((import_module("host"), import_name(#name))) name
#define FALCON_EXPORT(name) __attribute__((export_name(#name))) name
#else
#define FALCON_IMPORT(name) name
#define FALCON_EXPORT(name) name
#endif

namespace falcon::host {

/// From crypto.getRandomValues. The only one that a loop's body may call.
void FALCON_IMPORT(fill_random)(void* target, size_t size);
/// Waits.
void FALCON_IMPORT(sleep)(double milliseconds);

/// An event of messages.d.ts as JSON, with the bytes that go with it.
void FALCON_IMPORT(post)(const char* json, size_t size, const void* bytes, size_t count);
void FALCON_IMPORT(report_progress)(double fraction);

/// Of the bytes that the worker has ready: a call's text, the chosen file, or decoded pixels.
double FALCON_IMPORT(parcel_size)();
void FALCON_IMPORT(take_parcel)(void* target);

double FALCON_IMPORT(file_size)();
/// Waits. Makes the chosen file the parcel. False if it cannot be read.
bool FALCON_IMPORT(read_file)();
/// Waits. Makes the RGBA pixels the parcel and returns their width; or the cause, and zero.
double FALCON_IMPORT(decode_picture)(const void* file, size_t size, size_t max_pixels);

/// There is one socket at a time. These are the methods of site/client/socket.js.
void FALCON_IMPORT(socket_open)();
/// It may have closed since, with a farewell to be read.
bool FALCON_IMPORT(socket_has_opened)();
double FALCON_IMPORT(socket_read)(void* target, size_t size);
double FALCON_IMPORT(socket_write)(const void* first, size_t first_size, const void* second,
                                   size_t second_size);
/// Waits.
bool FALCON_IMPORT(socket_wait)(bool to_read, bool to_write, double milliseconds);
void FALCON_IMPORT(socket_close)();

/// Waits. Fills `target` if a digest of that hash and size is kept.
bool FALCON_IMPORT(find_digest)(const void* hash, size_t hash_size, void* target, size_t size);
void FALCON_IMPORT(keep_digest)(const void* hash, size_t hash_size, const void* digest,
                                size_t size);
/// Waits.
bool FALCON_IMPORT(confirm_download)(double bytes);

inline Bytes parcel() {
  Bytes bytes(static_cast<size_t>(parcel_size()));
  take_parcel(bytes.data());
  return bytes;
}

}  // namespace falcon::host
