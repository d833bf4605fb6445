// The search takes a leading dash to mean "without this word", so it would find no option.
document.querySelector("[data-md-component=search-query]")?.addEventListener("input", ({ target }) => {
  target.value = target.value.replace(/(^|\s)--(?=\w)/g, "$1");
});
