#pragma once

#include <gmock/gmock.h>

#include "storage/store/manifest.h"
#include "tests/simulation/simulated_link.h"
#include "tests/simulation/simulated_store.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {

/// A primary and two stores that follow, on simulated disks. No link is open yet.
class ReplicaFixture : public testing::Test {
 protected:
  using Link = simulation::SimulatedLink;
  using Node = simulation::SimulatedStore;

  void SetUp() override {
    for (Node* node : {&primary, &replica, &other}) must(node->open());
    follow(replica);
    follow(other);
  }

  static void set_role(Node& node, bool follows) {
    Transaction transaction = node.engine->begin();
    must(transaction.set_role({follows}));
    must(node.engine->wait(only_here(transaction.commit())));
  }
  static void follow(Node& node) { set_role(node, true); }
  static void promote(Node& node) { set_role(node, false); }
  static void restart(Node& node) {
    node.kill();
    node.disk.cut_power();
    must(node.open());
  }

  /// It is durable on that node, whatever its replicas have.
  static Ticket put(Node& node, const std::string& key, const std::string& value = "value") {
    Transaction transaction = node.engine->begin();
    must(transaction.put(key, value));
    const Ticket ticket = transaction.commit();
    must(node.engine->wait(only_here(ticket)));
    return ticket;
  }
  /// Each 25 of them fill a memory table.
  static void put_many(Node& node, int count) {
    for (int i = 0; i < count; ++i) put(node, std::to_string(i % 50), std::string(1000, 'x'));
  }
  static simulation::Contents contents(const Node& node) {
    return must(simulation::scan_all(node.engine->read()));
  }

  Link connect(Node& to, Node& from) {
    return must(Link::open(*to.engine, *from.engine, &from == &other ? 2 : 1));
  }
  /// Returns the link once the two hold the same.
  Link catch_up(Node& to, Node& from) {
    Link link = connect(to, from);
    must(link.catch_up());
    EXPECT_TRUE(contents(from) == contents(to));
    return link;
  }

  Node primary{1};
  Node replica{2};
  Node other{3};
};

}  // namespace oneseek::storage
