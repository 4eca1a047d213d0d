// falcon_inference._native: the C++ API, call for call. The Python files beside it add the types,
// the conversions and the documentation.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <memory>

#include "base/fail.h"
#include "falcon/falcon.h"

namespace nb = nanobind;

namespace falcon {
namespace {

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
using Buffer = nb::ndarray<const uint8_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;
using Pixels = nb::ndarray<const uint8_t, nb::ndim<3>, nb::c_contig, nb::device::cpu>;

/// Messages quote file names and models, which need not be UTF-8.
nb::object to_text(std::string_view text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

const char* class_name(const Error& error) {
  if (dynamic_cast<const UsageError*>(&error)) return "UsageError";
  if (dynamic_cast<const ModelError*>(&error)) return "ModelError";
  if (dynamic_cast<const OutOfRangeError*>(&error)) return "OutOfRangeError";
  if (dynamic_cast<const InputError*>(&error)) return "InputError";
  if (dynamic_cast<const ConnectionError*>(&error)) return "ConnectionError";
  if (dynamic_cast<const RefusedError*>(&error)) return "RefusedError";
  if (dynamic_cast<const ProtocolError*>(&error)) return "ProtocolError";
  return "Error";
}

/// Throws what is no falcon::Error.
nb::object to_exception(const std::exception_ptr& thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const nb::module_ errors = nb::module_::import_("falcon_inference._errors");
    return errors.attr(class_name(error))(to_text(error.what()));
  }
}

void translate_exception(const std::exception_ptr& thrown, void* /*payload*/) {
  const nb::object exception = to_exception(thrown);
  PyErr_SetObject(exception.type().ptr(), exception.ptr());
}

nb::object to_python(const SampleResult& result) {
  const nb::module_ results = nb::module_::import_("falcon_inference._results");
  const auto phases = [&](const auto& cost) {
    return results.attr("Phases")(cost.connect, cost.setup, cost.online);
  };
  nb::object prediction = nb::none();
  if (const auto& made = result.prediction) {
    prediction = results.attr("Prediction")(
        made->class_index, to_text(made->label), made->probability,
        made->scores.empty() ? nb::none() : nb::cast(made->scores), phases(made->cost.seconds),
        phases(made->cost.bytes), made->cost.rounds);
  }
  return results.attr("SampleResult")(nb::steal(PyUnicode_DecodeFSDefault(result.input.c_str())),
                                      result.index, prediction,
                                      result.error ? to_exception(result.error) : nb::none());
}

/// None leaves the C++ default.
template <typename T>
void take(const nb::kwargs& given, const char* name, T& target) {
  const nb::object value = given[name];
  if (!value.is_none() && !nb::try_cast(value, target)) {
    fail<UsageError>("{} cannot be this {}: its type or its value is wrong", name,
                     nb::inst_name(value).c_str());
  }
}

/// The enumeration's members are in the order of the words.
template <typename Enumeration>
void take(const nb::kwargs& given, const char* name, Enumeration& target,
          const std::array<std::string_view, 3>& words) {
  std::string word;
  take(given, name, word);
  const auto* found = std::ranges::find(words, word);
  if (found == words.end()) {
    fail<UsageError>("{} must be '{}', '{}' or '{}', not '{}'", name, words[0], words[1], words[2],
                     word);
  }
  target = static_cast<Enumeration>(found - words.begin());
}

nb::tuple compile_file(const std::filesystem::path& path, const nb::kwargs& given) {
  CompileOptions options;
  take(given, "calibration", options.calibration);
  take(given, "labels", options.labels);
  take(given, "preset", options.preset);
  take(given, "mean", options.mean);
  take(given, "std", options.std);
  take(given, "pixel_range", options.pixel_range);
  take(given, "resize", options.resize);
  take(given, "bgr", options.bgr);
  take(given, "input_shape", options.input_shape);
  take(given, "show_filters", options.show_filters);
  nb::list notices;
  options.on_notice = [&](const std::string& notice) {
    const nb::gil_scoped_acquire gil;
    notices.append(to_text(notice));
  };
  const Model model = [&] {
    const nb::gil_scoped_release release;
    return compile(path, options);
  }();
  return nb::make_tuple(model, notices);
}

void make_server(Server* place, const Model& model, const nb::kwargs& given) {
  ServerOptions options;
  take(given, "listen", options.listen);
  take(given, "reveal", options.reveal, {"label", "top", "scores"});
  take(given, "precision", options.precision);
  take(given, "certificate", options.certificate);
  take(given, "key", options.key);
  take(given, "secrets", options.secrets);
  take(given, "tls", options.tls);
  take(given, "tokens_file", options.tokens_file);
  take(given, "tokens", options.tokens);
  take(given, "memory", options.memory);
  take(given, "queue", options.queue);
  take(given, "timeout", options.timeout);
  take(given, "metrics", options.metrics);
  const nb::gil_scoped_release release;
  new (place) Server(model, options);
}

/// Lets Python's signal handlers run during a long call, so that Ctrl-C ends it.
class SignalCheck {
 public:
  void operator()(double /*fraction*/) {
    // Taking the GIL from a busy thread costs milliseconds.
    const auto now = std::chrono::steady_clock::now();
    if (now < next_) return;
    next_ = now + std::chrono::milliseconds(50);
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
  }

 private:
  std::chrono::steady_clock::time_point next_;
};

void make_client(Client* place, const std::string& address, const nb::kwargs& given) {
  ClientOptions options;
  take(given, "engine", options.engine, {"auto", "yao", "gmw"});
  take(given, "token", options.token);
  take(given, "tls", options.tls);
  take(given, "ca", options.ca);
  take(given, "fingerprint", options.fingerprint);
  take(given, "timeout", options.timeout);
  take(given, "retries", options.retries);
  options.on_progress = SignalCheck();
  const nb::gil_scoped_release release;
  new (place) Client(address, options);
}

void predict_each(Client& client, const Input& input, const nb::callable& on_result) {
  const nb::gil_scoped_release release;
  client.predict_each(input, [&](const SampleResult& result) {
    const nb::gil_scoped_acquire gil;
    on_result(to_python(result));
  });
}

void predict_path(Client& client, const std::filesystem::path& path,
                  const nb::callable& on_result) {
  predict_each(client, path, on_result);
}

void predict_array(Client& client, const Buffer& data, uint8_t type,
                   const std::vector<size_t>& shape, const nb::callable& on_result) {
  require(type <= static_cast<uint8_t>(NumberType::float64), "the number type is known");
  const auto bytes = std::as_bytes(std::span(data.data(), data.size()));
  predict_each(client, ArrayView{bytes, static_cast<NumberType>(type), shape}, on_result);
}

void predict_picture(Client& client, const Pixels& pixels, const nb::callable& on_result) {
  const PictureView picture{
      {pixels.data(), pixels.size()}, pixels.shape(1), pixels.shape(0), pixels.shape(2)};
  predict_each(client, picture, on_result);
}

}  // namespace
}  // namespace falcon

NB_MODULE(_native, module) {  // NOLINT(performance-unnecessary-value-param): nanobind's macro
  using namespace falcon;
  nb::register_exception_translator(translate_exception);
  module.def("compile", compile_file);

  nb::class_<Model>(module, "Model")
      .def_static("load", &Model::load, WithoutGil())
      .def("save", &Model::save, WithoutGil())
      .def("input_shape", &Model::input_shape)
      .def("class_count", &Model::class_count)
      .def("labels", &Model::labels);

  nb::class_<Server>(module, "Server")
      .def("__init__", make_server)
      .def("address", &Server::address)
      .def("fingerprint", &Server::fingerprint)
      .def("reload", &Server::reload, WithoutGil())
      .def("stop", &Server::stop, WithoutGil());

  nb::class_<Client>(module, "Client")
      .def("__init__", make_client)
      .def("predict_path", predict_path)
      .def("predict_array", predict_array)
      .def("predict_picture", predict_picture)
      .def("prepare", &Client::prepare, WithoutGil())
      .def(
          "close", [](Client& client) { const Client closing = std::move(client); }, WithoutGil());
}
