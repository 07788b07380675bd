#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>

#include "experiments/record/record.hpp"
#include "experiments/sweep/plan.hpp"

namespace tw {

/// What a results file holds: which runs it has, what they have verified, and whether their digests
/// agree.
class RunIndex {
 public:
  enum class Status { missing, failed, done };

  /// `alarm` hears of each mismatch.
  explicit RunIndex(std::function<void(const std::string&)> alarm) : alarm_(std::move(alarm)) {}

  /// Returns the id of its point, if it has one. Throws Json::exception if it is not a record.
  std::string add(const Json& record);

  Status status(const Point& point, unsigned repeat) const;

  /// What a run of the point need not verify again, as options of `twstudy run`.
  std::vector<std::string> known_of(const Point& point) const;

  /// The model configurations that have more than one digest.
  std::uint64_t mismatches() const { return mismatches_; }

 private:
  /// The runs of one model with the same parameters, end and seed.
  struct Simulation {
    std::map<std::string, std::string> digests;  // and who gave each first
    std::string verified_digests;
    std::set<std::string, std::less<>> verified_modes;
  };

  void add_digest(const Json& record);

  std::function<void(const std::string&)> alarm_;
  std::map<std::pair<std::string, unsigned>, Status> runs_;
  std::map<std::string, std::string> migrated_ids_;
  std::map<std::uint64_t, Simulation> simulations_;  // by Point::simulation
  std::uint64_t mismatches_ = 0;
};

/// The options by which a sweep tells a run what is Known.
inline constexpr const char* known_digests_option = "--known-digests";
inline constexpr const char* passed_check_option = "--passed-check";
inline constexpr const char* known_source_option = "--known-source";

}  // namespace tw
