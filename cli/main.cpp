#include "cli/command.h"

int main(int argc, char** argv) {
  using namespace falcon::cli;
  std::vector<CommandEntry> commands;
  const auto add = [&](const char* name, const char* summary, std::unique_ptr<Command> command) {
    commands.push_back({name, summary, std::move(command)});
  };
  add("compile", "Import, calibrate and plan an ONNX model", make_compile_command());
  add("serve", "Answer clients, as the model's owner", make_serve_command());
  add("predict", "Ask a server, as the picture's owner", make_predict_command());
  add("run", "Play both parties on this machine", make_run_command());
  add("inspect", "Show what a client learns, and what each layer costs", make_inspect_command());
  add("eval", "Measure accuracy, and agreement with the float model", make_eval_command());
  return dispatch(commands, argc, argv);
}
