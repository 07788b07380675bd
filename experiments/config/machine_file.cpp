#include "experiments/config/machine_file.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

constexpr std::size_t longest_text = 200;
constexpr std::size_t most_assumptions = 64;
constexpr double most_mhz = 100'000;
constexpr unsigned most_cores = 65536;

const std::vector<std::string> replacement_names{"lru", "random"};
const std::vector<std::string> refill_names{"fixed", "hardware", "software"};

/// A number that describes time. A file may leave it out, and the machine then keeps its usual one.
struct TimeField {
  std::string object;
  std::string key;
  double* value;
  double min = 0;
  double max = Machine::most_cycles;
  bool is_whole = false;

  std::string pointer() const { return "/" + object + "/" + key; }
};

std::vector<TimeField> time_fields(Machine& machine) {
  Core& core = machine.core;
  Coherence& coherence = machine.coherence;
  std::vector<TimeField> fields{
      {"core", "instruction_cycles", &core.instruction_cycles, 0.05, 16},
      {"core", "wrong_branch_cycles", &core.wrong_branch_cycles, 0, 1000},
      {"core", "library_call_cycles", &core.library_call_cycles, 0, 1000},
      {"core", "atomic_cycles", &core.atomic_cycles, 0, 1000},
      {"core", "copy_bytes_per_cycle", &core.copy_bytes_per_cycle, 0.1, 1024},
      {"core", "window", &core.window, 0, 65536, true},
      {"core", "misses_in_flight", &core.misses_in_flight, 1, 1024, true},
      {"core", "walks_in_flight", &core.walks_in_flight, 1, 1024, true},
      {"core", "streams", &core.streams, 0, 1024, true},
      {"coherence", "dirty_miss_cycles", &coherence.dirty_miss_cycles},
      {"coherence", "upgrade_cycles", &coherence.upgrade_cycles},
      {"coherence", "other_l3_cycles", &coherence.other_l3_cycles},
      {"coherence", "other_node_cycles", &coherence.other_node_cycles},
      {"memory", "line_cycles", &machine.memory_line_cycles}};
  for (const auto& [name, cache] : {std::pair{"l1d", &machine.l1},
                                    {"l2", &machine.l2},
                                    {"l3", machine.l3 ? &*machine.l3 : nullptr}}) {
    if (cache == nullptr) continue;
    fields.push_back({name, "line_cycles", &cache->line_cycles});
    fields.push_back({name, "write_back_cycles", &cache->write_back_cycles});
  }
  return fields;
}

/// An object of the file. A null counts as left out.
class Fields {
 public:
  Fields(const Json& object, const std::string& path, const std::vector<std::string>& keys)
      : prefix_(path.empty() ? "" : path + ".") {
    if (!object.is_object()) {
      throw InputError((path.empty() ? "it" : path) + " must be an object, in { and }");
    }
    for (const auto& [given, value] : object.items()) {
      const std::string& key =
          keys[parse_name(path.empty() ? "field" : "field of " + path, given, keys)];
      if (!value.is_null()) values_[key] = &value;
    }
  }

  bool has(const std::string& key) const { return values_.contains(key); }
  std::string path(const std::string& key) const { return prefix_ + key; }

  const Json& operator[](const std::string& key) const {
    if (!has(key)) throw InputError(path(key) + " is missing; add it");
    return *values_.at(key);
  }

  unsigned whole(const std::string& key, unsigned min, unsigned max,
                 std::optional<unsigned> usual = {}) const {
    if (usual && !has(key)) return *usual;
    return static_cast<unsigned>(parse_whole(path(key), text(key), min, max));
  }

  std::uint64_t size(const std::string& key, std::uint64_t min, std::uint64_t max) const {
    return parse_bytes(path(key), text(key), min, max);
  }

  std::uint64_t power_of_two(const std::string& key, std::uint64_t min, std::uint64_t max) const {
    const std::uint64_t bytes = size(key, min, max);
    require(std::has_single_bit(bytes), key, "a power of two");
    return bytes;
  }

  double real(const std::string& key, double min, double max) const {
    return parse_real(path(key), text(key), min, max);
  }

  bool flag(const std::string& key) const { return parse_flag(path(key), text(key)); }

  std::size_t choice(const std::string& key, const std::vector<std::string>& names) const {
    const auto found = std::ranges::find(names, folded(text(key)));
    require(found != names.end(), key, fmt::format("{}", fmt::join(names, " or ")));
    return found - names.begin();
  }

  void require(bool holds, const std::string& key, const std::string& rule) const {
    if (!holds)
      throw InputError(fmt::format("{} must be {}, not {}", path(key), rule, in_quotes(text(key))));
  }

 private:
  std::string text(const std::string& key) const {
    const Json& value = (*this)[key];
    return value.is_string() ? value.get<std::string>() : value.dump();
  }

  std::string prefix_;
  std::map<std::string, const Json*> values_;
};

std::string read_text(const Json& value, const std::string& path) {
  if (!value.is_string() || value.get_ref<const std::string&>().size() > longest_text) {
    throw InputError(
        fmt::format("{} must be a text of up to {} bytes, in quotes", path, longest_text));
  }
  return value.get<std::string>();
}

class Reader {
 public:
  explicit Reader(const Json& json)
      : top_(json, "",
             {"name", "l1d", "l2", "l3", "tlb", "tlb2", "page_bytes", "huge_page_bytes", "numa",
              "clock_mhz", "core", "tlb_refill", "coherence", "memory", "noisy", "assumptions"}) {}

  Machine read(const std::string& usual_name) {
    machine_.name = top_.has("name") ? read_text(top_["name"], "name") : usual_name;
    read_assumptions();
    read_caches();
    read_pages();
    read_numa();
    read_times();
    return machine_;
  }

 private:
  void read_assumptions() {
    if (!top_.has("assumptions")) return;
    const Json& list = top_["assumptions"];
    if (!list.is_array() || list.size() > most_assumptions) {
      throw InputError(fmt::format("assumptions must be a list of up to {} texts, in [ and ]",
                                   most_assumptions));
    }
    for (const Json& each : list)
      machine_.assumptions.push_back(read_text(each, "each of assumptions"));
  }

  /// What a file leaves out is assumed, and said to be.
  double cycles(const Fields& fields, const std::string& key, double usual) {
    if (fields.has(key)) return fields.real(key, 0, Machine::most_cycles);
    machine_.assumptions.push_back(fmt::format("{} is {}", fields.path(key), number_text(usual)));
    return usual;
  }

  /// Whether the file has one of the fields that describe time.
  bool gives(const Fields& fields, const std::string& key) {
    if (fields.has(key)) return true;
    std::string pointer = "/" + fields.path(key);
    std::ranges::replace(pointer, '.', '/');
    machine_.left_out.push_back(pointer);
    return false;
  }

  /// A cache, which the file must have, or an object with only fields that describe time.
  Fields object(const std::string& name) const {
    const bool is_cache = name.starts_with('l');
    std::vector<std::string> keys;
    if (is_cache) keys = {"bytes", "ways", "line_bytes", "miss_cycles"};
    if (name == "l3") keys.emplace_back("shared_by");
    Machine whole{};
    whole.l3.emplace();
    for (const TimeField& field : time_fields(whole)) {
      if (field.object == name) keys.push_back(field.key);
    }
    static const Json empty = Json::object();
    return {top_.has(name) || is_cache ? top_[name] : empty, name, keys};
  }

  void read_times() {
    if (gives(top_, "clock_mhz")) machine_.clock_mhz = top_.real("clock_mhz", 1, most_mhz);
    if (gives(top_, "tlb_refill"))
      machine_.refill = static_cast<Refill>(top_.choice("tlb_refill", refill_names));
    machine_.is_noisy = gives(top_, "noisy") && top_.flag("noisy");
    machine_.assume_costs_from_latencies();
    for (const TimeField& field : time_fields(machine_)) {
      const Fields fields = object(field.object);
      if (!gives(fields, field.key)) continue;
      *field.value = field.is_whole ? fields.whole(field.key, static_cast<unsigned>(field.min),
                                                   static_cast<unsigned>(field.max))
                                    : fields.real(field.key, field.min, field.max);
    }
  }

  CacheLevel cache(const Fields& fields, const CacheLevel& before, unsigned usual_cycles) {
    CacheLevel level{fields.size("bytes", Machine::least_line, 16ULL << 30),
                     fields.whole("ways", 1, Machine::most_ways),
                     static_cast<unsigned>(fields.power_of_two("line_bytes", Machine::least_line,
                                                               Machine::longest_line)),
                     cycles(fields, "miss_cycles", usual_cycles)};
    fields.require(level.line_bytes >= before.line_bytes, "line_bytes",
                   fmt::format("at least that of the level before, {}", before.line_bytes));
    fields.require(
        level.bytes % (level.ways * level.line_bytes) == 0, "bytes",
        fmt::format("a multiple of ways x line_bytes, {}", level.ways * level.line_bytes));
    fields.require(level.bytes >= before.bytes, "bytes",
                   fmt::format("at least that of the level before, {}", before.bytes));
    return level;
  }

  void read_caches() {
    const Fields l1 = object("l1d");
    machine_.l1 = cache(l1, {0, 0, 0}, 10);
    l1.require(machine_.l1.bytes / machine_.l1.line_bytes <= Machine::most_first_entries, "bytes",
               fmt::format("at most {} lines", Machine::most_first_entries));
    machine_.l2 = cache(object("l2"), machine_.l1, top_.has("l3") ? 40 : 250);
    if (!top_.has("l3")) return;
    const Fields l3 = object("l3");
    machine_.l3 = cache(l3, {0, 0, machine_.l2.line_bytes}, 250);  // an L3 can be the smaller
    machine_.cores_per_l3 = l3.whole("shared_by", 1, most_cores);
  }

  TlbLevel tlb(const Fields& fields, unsigned most_entries, unsigned usual_cycles) {
    const unsigned entries = fields.whole("entries", 1, most_entries);
    const unsigned ways = fields.whole("ways", 1, Machine::most_ways, entries);
    fields.require(ways <= Machine::most_ways, "entries",
                   fmt::format("at most {} unless it has ways", Machine::most_ways));
    if (entries % ways != 0)
      fields.require(false, "ways", fmt::format("a divisor of its {} entries", entries));
    return {entries, ways, cycles(fields, "miss_cycles", usual_cycles),
            gives(fields, "replacement") && fields.choice("replacement", replacement_names) == 1};
  }

  void read_pages() {
    constexpr std::uint64_t largest = 16ULL << 30;
    const Fields first(top_["tlb"], "tlb",
                       {"entries", "ways", "entry_bytes", "miss_cycles", "replacement"});
    const std::uint64_t least = std::max(1024U, machine_.last_cache().line_bytes);
    // A record that has no page_bytes still describes a machine.
    machine_.page_bytes = !top_.has("page_bytes") && first.has("entry_bytes")
                              ? first.power_of_two("entry_bytes", least, largest)
                              : top_.power_of_two("page_bytes", least, largest);
    if (first.has("entry_bytes")) {
      const std::uint64_t bytes =
          first.power_of_two("entry_bytes", machine_.page_bytes, 64 * machine_.page_bytes);
      machine_.pages_per_entry = static_cast<unsigned>(bytes / machine_.page_bytes);
    }
    if (top_.has("huge_page_bytes")) {
      machine_.huge_page_bytes = top_.power_of_two("huge_page_bytes", machine_.page_bytes, largest);
    }
    machine_.tlb = tlb(first, Machine::most_first_entries, top_.has("tlb2") ? 8 : 40);
    if (top_.has("tlb2"))
      machine_.tlb2 = tlb({top_["tlb2"], "tlb2", {"entries", "ways", "miss_cycles", "replacement"}},
                          1 << 20, 30);
  }

  void read_numa() {
    const double local = machine_.last_cache().miss_cycles;
    machine_.numa = {1, most_cores / machine_.cores_per_l3 * machine_.cores_per_l3, local};
    if (!top_.has("numa")) return;
    const Fields numa(top_["numa"], "numa", {"nodes", "cores_per_node", "remote_miss_cycles"});
    const unsigned nodes = numa.whole("nodes", 1, 1024);
    machine_.numa = {nodes, numa.whole("cores_per_node", 1, most_cores / nodes),
                     cycles(numa, "remote_miss_cycles", std::min(2 * local, Machine::most_cycles))};
    if (machine_.cores_per_l3 > machine_.cores()) {
      throw InputError(fmt::format("l3.shared_by must be at most the {} cores of numa, not {}",
                                   machine_.cores(), machine_.cores_per_l3));
    }
  }

  Fields top_;
  Machine machine_{};
};

/// A whole number has no decimal point.
Json number_json(double value) {
  return value == std::trunc(value) ? Json(static_cast<std::int64_t>(value)) : Json(value);
}

Json cache_json(const CacheLevel& cache) {
  return {{"bytes", cache.bytes},
          {"ways", cache.ways},
          {"line_bytes", cache.line_bytes},
          {"miss_cycles", number_json(cache.miss_cycles)}};
}

Json tlb_json(const TlbLevel& tlb) {
  return {{"entries", tlb.entries},
          {"ways", tlb.ways},
          {"miss_cycles", number_json(tlb.miss_cycles)},
          {"replacement", replacement_names[tlb.is_random ? 1 : 0]}};
}

}  // namespace

Machine read_machine(const std::filesystem::path& file) {
  try {
    const Json json = read_json_file(file);
    return Reader(json).read(file.stem().string().substr(0, longest_text));
  } catch (const InputError& error) {
    throw InputError(fmt::format("machine {}: {}", in_quotes(file.string()), error.what()));
  }
}

Json machine_json(const Machine& machine) {
  Json json{{"name", machine.name},
            {"l1d", cache_json(machine.l1)},
            {"l2", cache_json(machine.l2)},
            {"l3", machine.l3 ? cache_json(*machine.l3) : Json()},
            {"tlb", tlb_json(machine.tlb)},
            {"tlb2", machine.tlb2 ? tlb_json(*machine.tlb2) : Json()},
            {"page_bytes", machine.page_bytes},
            {"huge_page_bytes", or_null(machine.huge_page_bytes)},
            {"numa",
             {{"nodes", machine.numa.nodes},
              {"cores_per_node", machine.numa.cores_per_node},
              {"remote_miss_cycles", number_json(machine.numa.remote_miss_cycles)}}},
            {"clock_mhz", machine.clock_mhz ? number_json(*machine.clock_mhz) : Json()},
            {"tlb_refill", refill_names[static_cast<std::size_t>(machine.refill)]},
            {"core", Json()},
            {"coherence", Json()},
            {"memory", Json()},
            {"noisy", machine.is_noisy},
            {"assumptions", machine.assumptions}};
  if (machine.l3) json["l3"]["shared_by"] = machine.cores_per_l3;
  json["tlb"]["entry_bytes"] = machine.tlb_entry_bytes();
  std::vector<std::string> incomplete;
  for (Machine copy = machine; const TimeField& field : time_fields(copy)) {
    json[field.object][field.key] = number_json(*field.value);
    if (std::ranges::count(machine.left_out, field.pointer()) != 0 &&
        std::ranges::count(incomplete, field.object) == 0) {
      incomplete.push_back(field.object);
    }
  }
  if (!incomplete.empty()) {
    json["assumptions"].push_back(
        fmt::format("usual times for what the file leaves out of {}", fmt::join(incomplete, ", ")));
  }
  return json;
}

void make_writable(Machine& machine) {
  const auto fit = [](double& value, double min = 0, double max = Machine::most_cycles) {
    value = std::isnan(value) ? min : std::clamp(std::round(value * 100) / 100, min, max);
  };
  for (const TimeField& field : time_fields(machine)) fit(*field.value, field.min, field.max);
  for (double* cycles : {&machine.l1.miss_cycles, &machine.l2.miss_cycles, &machine.tlb.miss_cycles,
                         &machine.numa.remote_miss_cycles}) {
    fit(*cycles);
  }
  if (machine.l3) fit(machine.l3->miss_cycles);
  if (machine.tlb2) fit(machine.tlb2->miss_cycles);
  if (machine.clock_mhz) fit(*machine.clock_mhz, 1, most_mhz);
}

}  // namespace tw
