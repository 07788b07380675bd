#pragma once

namespace tw {

struct BuildInfo {
  const char* version;
  const char* commit;  // ends in -dirty if tracked files had been changed
};

BuildInfo build_info();

}  // namespace tw
