#include "web/http.hpp"

#include "web/json.hpp"

namespace gaugeway::web {

Response refusal(int status, std::string_view code, std::string_view message) {
  const Json cause = Json::object().set("code", code).set("message", message);
  return {status, kJson, Json::object().set("error", cause).line()};
}

}  // namespace gaugeway::web
