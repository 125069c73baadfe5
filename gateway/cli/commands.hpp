#pragma once

#include <string>
#include <vector>

namespace gaugeway::cli {

/// A verb of the command line, as its help shows it.
struct Command {
  struct Parameter {
    std::string name;        ///< Such as "--device", or "FILE" for a word that follows no flag.
    std::string value_name;  ///< Empty for a switch.
    std::string heading;
    std::string help;
    bool required = false;
    bool repeatable = false;
  };

  std::string words;  ///< Such as "gaugeway profile fit".
  std::string help;
  std::vector<Parameter> parameters;
};

/// The program itself, then every verb, each before those below it.
std::vector<Command> commands();

}  // namespace gaugeway::cli
