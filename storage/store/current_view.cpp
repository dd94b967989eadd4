#include "storage/store/current_view.h"

namespace oneseek::storage {

void CurrentView::set(const std::shared_ptr<const View>& view) {
  struct alignas(kCacheLineBytes) Holder {
    std::shared_ptr<const View> view;
  };
  {
    const std::lock_guard lock(kept_mutex_);
    kept_.push_back(view);
  }
  for (Stripe& stripe : stripes_) {
    std::shared_ptr<const View> counted_apart(std::make_shared<Holder>(Holder{view}), view.get());
    const std::lock_guard lock(stripe.mutex);
    stripe.view.swap(counted_apart);
  }
}

void CurrentView::free_unused() {
  std::vector<std::shared_ptr<const View>> unused;
  const std::lock_guard lock(kept_mutex_);
  for (auto& view : kept_) {
    if (view.use_count() == 1) unused.push_back(std::move(view));
  }
  std::erase(kept_, nullptr);
}

}  // namespace oneseek::storage
