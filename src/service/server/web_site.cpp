#include "service/server/web_site.h"

#include <dlfcn.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>

#include "base/fail.h"
#include "base/file.h"
#include "crypto/derive.h"
#include "net/printable.h"
#include "service/server/credentials.h"

namespace falcon::service {
namespace {

namespace fs = std::filesystem;

/// Files of other kinds are not served.
constexpr auto kTypes = std::to_array<std::pair<std::string_view, std::string_view>>(
    {{".html", "text/html; charset=utf-8"},
     {".css", "text/css; charset=utf-8"},
     {".js", "text/javascript; charset=utf-8"},
     {".json", "application/json"},
     {".png", "image/png"},
     {".svg", "image/svg+xml"},
     {".wasm", "application/wasm"}});

/// The page has a policy of its own. This one also binds its worker, and both to this server.
constexpr const char* kPolicy =
    "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The folders of the library that holds this code, and of the program.
std::vector<fs::path> own_folders() {
  std::vector<fs::path> folders;
  std::error_code ignored;
  // For the program itself dladdr() gives the name that it was called by, which may lead nowhere.
  if (Dl_info library{}; ::dladdr(kPolicy, &library) != 0 && library.dli_fname[0] == '/') {
    folders.push_back(fs::canonical(library.dli_fname, ignored).parent_path());
  }
  folders.push_back(fs::canonical("/proc/self/exe", ignored).parent_path());
  std::erase(folders, fs::path());
  return folders;
}

/// Beside the Python module, in the build tree, or under the prefix of an installation.
fs::path find_page() {
  for (const fs::path& folder : own_folders()) {
    for (const char* place : {"web", "../web", "../share/falcon/web", "../../share/falcon/web"}) {
      std::error_code ignored;
      if (fs::exists(folder / place / "client/falcon.wasm", ignored)) return folder / place;
    }
  }
  fail<Error>(
      "--web: the browser client has not been built; run `make web` in Falcon's sources, and "
      "install again or pass --web-folder build/web");
}

fs::path page_folder(const ServerOptions& options) {
  const fs::path& folder = options.web_folder;
  if (folder.empty()) return find_page();
  if (std::error_code ignored; !fs::exists(folder / "index.html", ignored)) {
    fail<Error>("{}: there is no index.html; `make web` builds the page", folder.string());
  }
  return folder;
}

/// As a browser writes it in the Origin header.
std::string parse_origin(const std::string& text) {
  std::string origin = net::to_lower_case(text);
  if (origin.ends_with('/')) origin.pop_back();
  for (const auto& [scheme, port] : {std::pair{"http://", ":80"}, {"https://", ":443"}}) {
    if (!origin.starts_with(scheme)) continue;
    if (origin.ends_with(port)) origin.erase(origin.rfind(':'));
    const std::string_view host = std::string_view(origin).substr(origin.find('/') + 2);
    constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz0123456789-_.:[]";
    if (!host.empty() && host.find_first_not_of(kLetters) == host.npos) return origin;
  }
  fail<UsageError>("--web-origin: \"{}\" is not an origin; write one like https://clinic.example",
                   text);
}

Bytes gzip(ByteView content) {
  constexpr int kGzipWindow = 16 + MAX_WBITS;
  Bytes packed(compressBound(content.size()) + 32);
  z_stream stream{};
  stream.next_in = content.data();
  stream.avail_in = content.size();
  stream.next_out = packed.data();
  stream.avail_out = packed.size();
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, kGzipWindow, 8, 0) != Z_OK) {
    throw std::bad_alloc();
  }
  const int result = deflate(&stream, Z_FINISH);
  deflateEnd(&stream);
  require(result == Z_STREAM_END, "a file fits zlib's bound");
  return {packed.begin(), packed.end() - stream.avail_out};
}

}  // namespace

bool wants_web(const ServerOptions& options) {
  if (options.web.empty()) {
    if (options.web_origins.empty() && options.web_folder.empty()) return false;
    fail<UsageError>("--web-origin and --web-folder need --web");
  }
  server_uses_tls(net::Address::parse(options.web), options);
  std::ranges::for_each(options.web_origins, parse_origin);
  page_folder(options);
  return true;
}

WebSite::WebSite(const ServerOptions& options) : address_(net::Address::parse(options.web)) {
  for (const std::string& origin : options.web_origins) origins_.push_back(parse_origin(origin));
  read_folder(page_folder(options));
  // A page that is hosted elsewhere asks for its server.
  const std::string_view settings = "{\"server\": \"./\", \"servedByServer\": true}\n";
  add("/settings.json", "application/json", {settings.begin(), settings.end()});
}

void WebSite::read_folder(const fs::path& folder) {
  std::error_code error;
  size_t room = kMaxBytes;
  for (fs::recursive_directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string path = "/" + entry->path().lexically_relative(folder).string();
    if (path.find("/.") != std::string::npos) continue;
    for (const auto& [ending, type] : kTypes) {
      if (!path.ends_with(ending) || !entry->is_regular_file()) continue;
      if (entry->file_size() > room) {
        fail<Error>("{}: holds more than the limit of {} MiB", folder.string(), kMaxBytes >> 20);
      }
      Bytes content = read_file(entry->path(), room);
      room -= content.size();
      add(path, type, std::move(content));
    }
  }
  if (error) fail<Error>("{}: cannot read: {}", folder.string(), error.message());
}

void WebSite::add(const std::string& path, std::string_view type, Bytes content) {
  const crypto::Block hash = crypto::derive_block("web file", {content});
  Bytes gzipped = gzip(content);
  files_[path] = {std::string(type), fmt::format("W/\"{:x}\"", hash.low), std::move(content),
                  std::move(gzipped)};
}

WebSite::Response WebSite::respond(const net::HttpRequest& request) const {
  if (request.method != "GET" && request.method != "HEAD") {
    return {net::http_text("501 Not Implemented", "only GET and HEAD are served\n")};
  }
  const auto found = files_.find(request.path == "/" ? "/index.html" : request.path);
  if (found == files_.end()) return {net::http_text("404 Not Found", "")};
  const File& file = found->second;
  net::HttpHeaders headers = {{"ETag", file.tag},
                              {"Cache-Control", "no-cache"},
                              {"Vary", "Accept-Encoding"},
                              {"Content-Security-Policy", kPolicy},
                              // With these two the page may share memory, and so use threads.
                              {"Cross-Origin-Opener-Policy", "same-origin"},
                              {"Cross-Origin-Embedder-Policy", "require-corp"},
                              {"X-Content-Type-Options", "nosniff"},
                              {"Connection", "close"}};
  if (request.header("if-none-match") == file.tag) {
    return {net::http_head("304 Not Modified", headers)};
  }
  const bool packed = request.lists("accept-encoding", "gzip");
  const ByteView body = packed ? file.gzipped : file.plain;
  if (packed) headers.emplace_back("Content-Encoding", "gzip");
  headers.emplace_back("Content-Type", file.type);
  headers.emplace_back("Content-Length", std::to_string(body.size()));
  return {net::http_head("200 OK", headers), request.method == "GET" ? body : ByteView()};
}

std::optional<std::string> WebSite::origin_refusal(const net::HttpRequest& request,
                                                   bool tls) const {
  // Every browser names the origin. Any other program could name whichever it likes.
  if (!request.header("origin")) return {};
  const std::string origin = net::to_lower_case(*request.header("origin"));
  if (std::ranges::count(origins_, origin) != 0) return {};
  const std::string host = net::to_lower_case(request.header("host").value_or(""));
  if (origin == (tls ? "https://" : "http://") + host && (tls || is_own_name(host))) return {};
  return fmt::format(
      "the server does not take connections from pages at {}; its owner can allow that origin "
      "with --web-origin",
      net::printable(origin.substr(0, 100)));
}

/// Anyone can point a name of theirs at this address, and their page then has that name's origin.
/// With TLS the certificate stops them.
bool WebSite::is_own_name(const std::string& host) const {
  try {
    const bool has_port = !host.ends_with(']') && host.find(':') != std::string::npos;
    const auto address = net::Address::parse(has_port ? host : host + ":80");
    return address.is_numeric() || address.is_loopback() ||
           address.host == net::to_lower_case(address_.host);
  } catch (const UsageError&) {
    return false;
  }
}

}  // namespace falcon::service
