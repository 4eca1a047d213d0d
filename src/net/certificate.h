#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace falcon::net {

/// Makes a P-256 key, and a self-signed certificate for these host names and IP addresses that is
/// valid for ten years. Writes both as PEM. Throws Error.
void write_self_signed(const std::filesystem::path& certificate, const std::filesystem::path& key,
                       const std::vector<std::string>& hosts);

}  // namespace falcon::net
