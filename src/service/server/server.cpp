#include "falcon/server.h"

#include "api/model_access.h"
#include "service/server/host.h"

namespace falcon {

struct Server::State : service::Host {
  using Host::Host;
};

Server::Server(const Model& model, const ServerOptions& options)
    : state_(std::make_unique<State>(ModelAccess::content(model), options)) {}

Server::Server(Server&&) noexcept = default;
Server& Server::operator=(Server&&) noexcept = default;
Server::~Server() = default;

const std::string& Server::address() const {
  return state_->address();
}

std::string Server::fingerprint() const {
  return state_->fingerprint();
}

void Server::reload(const Model& model) {
  state_->reload([&] { return ModelAccess::content(model); });
}

void Server::stop() {
  state_->stop();
}

}  // namespace falcon
