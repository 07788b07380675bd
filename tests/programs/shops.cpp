// A program for ROSS with no reverse handler, whose states are containers.
#include <ross.h>

#include <deque>
#include <iostream>
#include <list>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace {

constexpr tw_lpid shops = 8;

struct Shop {
  std::map<int, std::string> shelves;
  std::unordered_map<int, int> sold;
  std::deque<int> queue;
  std::list<int> regulars;
  std::vector<double> takings;
};

unsigned long total;

tw_peid rank_of(tw_lpid gid) { return gid / g_tw_nlp; }

void visit(tw_lp* lp, int item) {
  const tw_lpid to = tw_rand_integer(lp->rng, 0, shops - 1);
  tw_event* event = tw_event_new(to, 0.1 + tw_rand_exponential(lp->rng, 1), lp);
  *static_cast<int*>(tw_event_data(event)) = item;
  tw_event_send(event);
}

void open_shop(void* state, tw_lp* lp) {
  new (state) Shop;
  for (int item = 0; item < 4; ++item) visit(lp, item);
}

void serve(void* state, tw_bf*, void* message, tw_lp* lp) {
  Shop& shop = *static_cast<Shop*>(state);
  const int item = *static_cast<int*>(message);
  if ((shop.shelves[item % 17] += "a label " + std::to_string(item)).size() > 40)
    shop.shelves.erase(item % 17);
  if (++shop.sold[item % 29] == 3) shop.sold.erase(item % 29);
  shop.queue.push_back(item);
  if (shop.queue.size() > 9) shop.queue.pop_front();
  item % 3 != 0 || shop.regulars.empty() ? shop.regulars.push_front(item)
                                         : shop.regulars.pop_back();
  shop.takings.push_back(tw_now(lp));
  if (item % 50 == 0) shop.takings = {};
  visit(lp, (7 * shop.queue.front() + shop.shelves.size() + shop.sold.size() +
             shop.regulars.size() + shop.takings.size()) %
                1000);
}

void close_shop(void* state, tw_lp*) {
  Shop& shop = *static_cast<Shop*>(state);
  for (const auto& [item, label] : shop.shelves) total += item * label.size();
  for (const int item : shop.regulars) total += item;
  shop.~Shop();
}

tw_lptype types[] = {
    {open_shop, nullptr, serve, nullptr, nullptr, close_shop, rank_of, sizeof(Shop)}, {}};

}  // namespace

int main(int argc, char** argv) {
  g_tw_ts_end = 100;
  tw_init(&argc, &argv);
  tw_define_lps(shops / tw_nnodes(), sizeof(int));
  for (tw_lpid id = 0; id < g_tw_nlp; ++id) tw_lp_settype(id, types);
  tw_run();
  unsigned long all = 0;
  MPI_Allreduce(&total, &all, 1, MPI_UNSIGNED_LONG, MPI_SUM, MPI_COMM_WORLD);
  if (tw_ismaster()) std::cout << "SHOPS " << all << std::endl;
  tw_end();
}
