#include "ross/values/types.hpp"

#include <dwarf.h>
#include <elfutils/libdw.h>

#include <algorithm>
#include <array>
#include <optional>
#include <set>
#include <string_view>
#include <unordered_map>

#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw::ross {
namespace {

using Kind = Type::Kind;

template <class Visit>
void for_each_child(Dwarf_Die parent, Visit visit) {
  Dwarf_Die child;
  for (int end = dwarf_child(&parent, &child); end == 0; end = dwarf_siblingof(&child, &child))
    visit(child, dwarf_tag(&child));
}

std::optional<Dwarf_Die> referred(Dwarf_Die die, unsigned attribute = DW_AT_type) {
  Dwarf_Attribute found;
  if (dwarf_formref_die(dwarf_attr_integrate(&die, attribute, &found), &die) == nullptr)
    return std::nullopt;
  return die;
}

std::optional<std::uint64_t> number_of(Dwarf_Die die, unsigned attribute) {
  Dwarf_Attribute found;
  Dwarf_Word value = 0;
  if (dwarf_formudata(dwarf_attr(&die, attribute, &found), &value) != 0) return std::nullopt;
  return value;
}

std::string name_of(Dwarf_Die die) {
  const char* const name = dwarf_diename(&die);
  return name != nullptr ? name : "";
}

std::optional<std::uint64_t> address_of(Dwarf_Die variable) {
  Dwarf_Attribute found;
  Dwarf_Op* place = nullptr;
  std::size_t steps = 0;
  if (dwarf_getlocation(dwarf_attr(&variable, DW_AT_location, &found), &place, &steps) != 0 ||
      steps != 1)
    return std::nullopt;
  if (place->atom == DW_OP_addr) return place->number;
  Dwarf_Attribute indexed;
  Dwarf_Addr address = 0;
  if (place->atom != DW_OP_addrx || dwarf_getlocation_attr(&found, place, &indexed) != 0 ||
      dwarf_formaddr(&indexed, &address) != 0)
    return std::nullopt;
  return address;
}

/// Also in its base classes, and in the parts that libstdc++ makes its containers of.
std::optional<std::size_t> offset_of(const Type& record, std::string_view name) {
  for (const Type::Field& field : record.fields) {
    if (field.name == name) return field.offset;
    if (!field.name.empty() && field.name != "_M_impl" && field.name != "_M_payload") continue;
    if (const auto within = offset_of(*field.type, name)) return field.offset + *within;
  }
  return std::nullopt;
}

struct Container {
  std::string_view start_of_name;
  Kind kind;
  unsigned item;  // among its template's arguments
  std::string_view anchor;
};

constexpr std::array<Container, 8> containers{
    {{"vector<bool", Kind::bits, 0, "_M_start"},
     {"vector<", Kind::vector, 0, "_M_start"},
     {"basic_string<", Kind::string, 0, "_M_dataplus"},
     {"deque<", Kind::deque, 0, "_M_start"},
     {"list<", Kind::list, 0, "_M_node"},
     {"_Rb_tree<", Kind::tree, 1, "_M_header"},
     {"_Hashtable<", Kind::hash_table, 1, "_M_before_begin"},
     {"optional<", Kind::optional, 0, "_M_engaged"}}};

}  // namespace

class Types::Reader {
 public:
  explicit Reader(const ModuleFile& file)
      : dwarf_(dwarf_begin_elf(file.elf(), DWARF_C_READ, nullptr), dwarf_end) {
    Dwarf_Die unit;
    for (Dwarf_CU* next = nullptr; dwarf_ && dwarf_get_units(dwarf_.get(), next, &next, nullptr,
                                                             nullptr, &unit, nullptr) == 0;)
      index(unit);
  }

  const Type* type_of_variable(std::uint64_t address) {
    const auto found = variables_.find(address);
    return found != variables_.end() ? type_of(referred(found->second)) : nullptr;
  }

  /// `name` is such as "vtable for shop::Till<int>".
  void add_class(std::uint64_t table, std::string_view name) {
    const std::size_t scope = name.substr(0, name.find('<')).find_last_of(": ");
    if (const auto found = records_.find(std::string(name.substr(scope + 1)));
        found != records_.end())
      classes_[table + 2 * sizeof(void*)] = type_of(found->second);
  }

  /// A handler whose parameter is a void* mostly has a variable for it.
  const Type* pointee_of(std::uint64_t handler, unsigned parameter, std::size_t bytes) {
    const auto found = functions_.find(handler);
    if (found == functions_.end()) return nullptr;
    const Type* declared = nullptr;
    const Type* local = nullptr;
    unsigned number = 0;
    for_each_child(referred(found->second, DW_AT_abstract_origin).value_or(found->second),
                   [&](Dwarf_Die child, int tag) {
                     if (tag != DW_TAG_formal_parameter && tag != DW_TAG_variable) return;
                     const bool is_wanted = tag == DW_TAG_formal_parameter && number++ == parameter;
                     const Type* const type = type_of(referred(child));
                     if (type == nullptr || type->kind != Kind::pointer || type->item == nullptr)
                       return;
                     if (is_wanted && type->item->bytes <= bytes) declared = type->item;
                     // The state's comes first, and the message's after it.
                     if (tag == DW_TAG_variable && type->item->bytes == bytes &&
                         (local == nullptr || parameter != 0))
                       local = type->item;
                   });
    return declared != nullptr ? declared : local;
  }

 private:
  void index(Dwarf_Die scope) {
    for_each_child(scope, [&](Dwarf_Die child, int tag) {
      if (tag == DW_TAG_variable) {
        if (const auto address = address_of(child)) variables_[*address] = child;
      } else if (tag == DW_TAG_structure_type || tag == DW_TAG_class_type) {
        if (dwarf_hasattr(&child, DW_AT_containing_type) != 0)
          records_.try_emplace(name_of(child), child);
      } else if (tag == DW_TAG_subprogram) {
        Dwarf_Addr base = 0, begin = 0, end = 0;
        for (std::ptrdiff_t next = 0; (next = dwarf_ranges(&child, next, &base, &begin, &end)) > 0;)
          functions_[begin] = child;
      }
      if (tag == DW_TAG_subprogram || tag == DW_TAG_namespace || tag == DW_TAG_lexical_block)
        index(child);
    });
  }

  const Type* type_of(std::optional<Dwarf_Die> named) {
    Dwarf_Die die;
    Dwarf_Word bytes = 0;
    if (!named || dwarf_peel_type(&*named, &die) != 0 || dwarf_aggregate_size(&die, &bytes) != 0)
      return nullptr;
    const auto [place, is_new] = types_.try_emplace(die.addr);
    Type& type = place->second;
    if (!is_new) return &type;
    type.bytes = bytes;
    type.alignment = std::min<std::size_t>(bytes & -bytes, 16);
    type.name = name_of(dwarf_hasattr(&die, DW_AT_name) != 0 ? die : *named);
    ++depth_;
    describe(die, type);
    // What a pointer leads to is read last, so that each record is whole before another has it.
    while (depth_ == 1 && !pointers_.empty()) {
      const auto [pointer, to] = pointers_.back();
      pointers_.pop_back();
      pointer->item = type_of(to);
    }
    --depth_;
    return &type;
  }

  void describe(Dwarf_Die die, Type& type) {
    switch (dwarf_tag(&die)) {
      case DW_TAG_base_type: {
        const std::uint64_t encoding = number_of(die, DW_AT_encoding).value_or(0);
        const bool is_signed = encoding == DW_ATE_signed || encoding == DW_ATE_signed_char;
        if (encoding == DW_ATE_float) {
          type.kind = Kind::real;
        } else if (type.bytes <= 8 && encoding != DW_ATE_complex_float) {
          type.kind = is_signed ? Kind::signed_integer : Kind::unsigned_integer;
        }
        return;
      }
      case DW_TAG_enumeration_type:
        type.kind = Kind::signed_integer;
        return for_each_child(die, [&](Dwarf_Die each, int) {
          type.enumerators.try_emplace(number_of(each, DW_AT_const_value).value_or(0),
                                       name_of(each));
        });
      case DW_TAG_pointer_type:
      case DW_TAG_reference_type:
        type.kind = Kind::pointer;
        return pointers_.push_back({&type, referred(die)});
      case DW_TAG_array_type:
        return describe_array(die, type);
      case DW_TAG_structure_type:
      case DW_TAG_class_type:
        return describe_record(die, type);
      default:
        return;
    }
  }

  /// Each dimension after the first gets a type of its own.
  void describe_array(Dwarf_Die die, Type& type) {
    const Type* item = type_of(referred(die));
    if (item == nullptr || item->bytes == 0) return;
    std::vector<std::size_t> lengths;
    for_each_child(die, [&](Dwarf_Die range, int) {
      lengths.push_back(number_of(range, DW_AT_count)
                            .value_or(number_of(range, DW_AT_upper_bound).value_or(0) + 1));
    });
    for (; lengths.size() > 1; lengths.pop_back())
      item = rows_
                 .emplace_back(
                     new Type{Kind::array, lengths.back() * item->bytes, item->alignment, {}, item})
                 .get();
    type = {Kind::array, type.bytes, item->alignment, {}, item};
  }

  void describe_record(Dwarf_Die die, Type& type) {
    std::vector<std::optional<Dwarf_Die>> arguments;
    bool is_understood = true;
    type.alignment = 1;
    for_each_child(die, [&](Dwarf_Die child, int tag) {
      if (tag == DW_TAG_template_type_parameter) arguments.push_back(referred(child));
      if ((tag != DW_TAG_member && tag != DW_TAG_inheritance) ||
          dwarf_hasattr(&child, DW_AT_declaration) != 0)
        return;
      const std::optional<Type::Field> field = field_of(child);
      if (!field || (field->type->bytes == 0 && is_array(child)) ||
          field->offset + (field->bits != 0 ? 1 : field->type->bytes) > type.bytes) {
        const std::optional<std::uint64_t> offset = number_of(child, DW_AT_data_member_location);
        is_understood &= offset.has_value();
        if (!offset) return;
        if (!is_array(child)) {
          type.fields.push_back({name_of(child), *offset, nullptr});
        } else if (const Type* const item = type_of(referred(*referred(child)));
                   item != nullptr && item->bytes != 0) {
          type.tail = {name_of(child), *offset, item};
        }
        return;
      }
      if (field->name.starts_with("_vptr") ||
          (field->name.empty() && field->type->classes != nullptr))
        type.classes = &classes_;
      type.alignment = std::max(type.alignment, field->type->alignment);
      type.fields.push_back(*field);
    });
    fill_unknown_fields(type);
    if (!is_understood) return;
    type.kind = Kind::record;
    for (const auto& [start, kind, item, anchor] : containers) {
      const auto offset = offset_of(type, anchor);
      if (!type.name.starts_with(start) || !offset || item >= arguments.size()) continue;
      type.kind = kind;
      type.anchor = *offset;
      return pointers_.push_back({&type, arguments[item]});
    }
  }

  /// A library's class may be declared and not described. Its bytes reach to the next member.
  void fill_unknown_fields(Type& type) {
    std::size_t end = type.bytes;
    for (auto field = type.fields.rbegin(); field != type.fields.rend(); end = field++->offset) {
      if (field->type == nullptr)
        field->type =
            rows_.emplace_back(new Type{Kind::raw, end - std::min(end, field->offset)}).get();
    }
  }

  /// Such as a last member with no length.
  static bool is_array(Dwarf_Die member) {
    std::optional<Dwarf_Die> type = referred(member);
    return type && dwarf_tag(&*type) == DW_TAG_array_type;
  }

  std::optional<Type::Field> field_of(Dwarf_Die member) {
    const Type* const type = type_of(referred(member));
    std::optional<std::uint64_t> first = number_of(member, DW_AT_data_bit_offset);
    const std::uint64_t bits = number_of(member, DW_AT_bit_size).value_or(0);
    if (const auto offset = number_of(member, DW_AT_data_member_location);
        offset && type != nullptr) {
      const auto from_top = number_of(member, DW_AT_bit_offset);
      first = 8 * *offset + (from_top ? 8 * type->bytes - *from_top - bits : 0);
    }
    if (type == nullptr || !first) return std::nullopt;
    return Type::Field{name_of(member), *first / 8, type, static_cast<unsigned>(*first % 8),
                       static_cast<unsigned>(bits)};
  }

  std::unique_ptr<Dwarf, decltype(&dwarf_end)> dwarf_;
  std::unordered_map<std::uint64_t, Dwarf_Die> variables_;  // these two by address
  std::unordered_map<std::uint64_t, Dwarf_Die> functions_;
  std::unordered_map<std::string, Dwarf_Die> records_;  // with virtual functions
  Classes classes_;
  std::unordered_map<const void*, Type> types_;
  std::vector<std::unique_ptr<Type>> rows_;
  std::vector<std::pair<Type*, std::optional<Dwarf_Die>>> pointers_;
  unsigned depth_ = 0;
};

Types::Types(const ModuleFile& file) : reader_(std::make_unique<Reader>(file)) {
  const std::uint64_t first = file.section(".data").address;
  const std::vector<ModuleFile::Variable> all = file.variables();
  std::set<std::string_view> guarded;
  for (const ModuleFile::Variable& each : all) {
    if (each.symbol.starts_with("_ZGV")) guarded.insert(each.symbol.substr(4));
    if (each.symbol.starts_with("_ZTV")) reader_->add_class(each.address, each.name());
  }
  for (const ModuleFile::Variable& each : all) {
    std::string name = each.name();
    const bool is_guard = each.symbol.starts_with("_ZGV");
    if (each.address < first || each.bytes == 0 || is_guard || name.starts_with("std::c")) continue;
    for (const std::string_view scope : {"tw::ross::", "(anonymous namespace)::"}) {
      if (name.starts_with(scope)) name.erase(0, scope.size());
    }
    const bool has_guard =
        guarded.contains(each.symbol.substr(std::min<std::size_t>(2, each.symbol.size())));
    const bool is_local =
        each.symbol.starts_with("_ZZ") || each.symbol.find('.') != each.symbol.npos;
    if (const std::size_t dot = name.find_last_not_of("0123456789"); name[dot] == '.')
      name.erase(dot);
    const Type* const type = reader_->type_of_variable(each.address);
    variables_.push_back({each.address, each.bytes, std::move(name),
                          type != nullptr && type->bytes == each.bytes ? type : nullptr, is_local,
                          has_guard});
  }
  if (variables_.empty())
    throw InputError(in_quotes(file.path().string()) +
                     " has no symbols; build it again, and do not strip it");
  std::ranges::sort(variables_, {}, &Variable::address);
}

Types::~Types() = default;

const Variable* Types::variable_at(std::uint64_t address) const {
  const auto after = std::ranges::upper_bound(variables_, address, {}, &Variable::address);
  const bool is_found =
      after != variables_.begin() && address - after[-1].address < after[-1].bytes;
  return is_found ? &after[-1] : nullptr;
}

const Type* Types::pointee_of(std::uint64_t handler, unsigned parameter, std::size_t bytes) {
  return reader_->pointee_of(handler, parameter, bytes);
}

}  // namespace tw::ross
