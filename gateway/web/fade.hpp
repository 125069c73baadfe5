#pragma once

#include "query/reports.hpp"
#include "query/store_source.hpp"
#include "web/json.hpp"

namespace gaugeway::web {

/// The health over its life, and the forecast, of the device that `request` names.
Result<Json> fade_json(query::StoreSource& source, const query::Request& request);

}  // namespace gaugeway::web
