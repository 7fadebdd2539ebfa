// Load a picture when its fold is opened, and open the folds that a link points into.
(() => {
  "use strict";

  document.addEventListener("toggle", ({ target }) => {
    if (!target.open) return;
    for (const image of target.querySelectorAll(":scope > figure img[data-src]:not([src])")) {
      image.src = image.dataset.src;
    }
  }, true);

  function reveal(hash) {
    const target = document.getElementById(decodeURIComponent(hash.slice(1)));
    if (target?.nextElementSibling?.matches(".viewer")) target.nextElementSibling.open = true;
    if (!target?.closest("details")) return;
    for (let fold = target.closest("details"); fold; fold = fold.parentElement.closest("details")) {
      fold.open = true;
    }
    target.scrollIntoView();
  }

  document.addEventListener("click", ({ target }) => {
    const link = target.closest("a[href^='#']");
    if (link) reveal(link.hash);
  });
  reveal(location.hash);
})();
