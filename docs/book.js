// The book's sliders, figures that open larger, search for equations, and tables that fit a phone.
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".explorer")) {
    const sliders = [...explorer.querySelectorAll("input")];
    const picture = explorer.querySelector("img");
    explorer.addEventListener("input", () => {
      for (const slider of sliders) {
        const value = JSON.parse(slider.dataset.values)[slider.value];
        slider.nextElementSibling.value = value;
        slider.setAttribute("aria-valuetext", value);
      }
      const frame = sliders.map((slider) => slider.value).join("-");
      picture.src = picture.src.replace(/[^/]*$/, `${frame}.webp`);
      picture.alt = JSON.parse(explorer.dataset.alts)[frame];
    });
  }

  const viewer = document.body.appendChild(document.createElement("dialog"));
  viewer.className = "viewer";
  viewer.innerHTML = "<button>Close</button><img>";
  viewer.addEventListener("click", () => viewer.close());
  for (const picture of document.querySelectorAll("article img:not(.stnoise-film img)")) {
    const open = (event) => {
      event.preventDefault();
      Object.assign(viewer.querySelector("img"), { src: picture.src, alt: picture.alt });
      viewer.style.setProperty("--shape", picture.naturalWidth / picture.naturalHeight);
      viewer.showModal();
      viewer.scrollTo(0, 0); // on a phone it scrolls, and would stay where the last one was left
    };
    picture.tabIndex = 0;
    picture.classList.add("opens");
    picture.addEventListener("click", open);
    picture.addEventListener("keydown", (event) => event.key === "Enter" && open(event));
  }

  // The search ignores bare numbers, so its index knows them as "(49)", "Fig. 2" and "2D". Only the
  // search page defines Search.
  if (typeof Search !== "undefined") {
    const search = Search.query;
    Search.query = (text) => search(
      text.trim()
        .replace(/^(?:eq[a-z]*\.?)?\s*\(?(\d\d?)\)?$/i, "($1)")
        .replace(/^fig(?:ure)?\.?\s*(\d)$/i, "Fig. $1")
        .replace(/\b(\d)-d\b/gi, "$1D"),
    );
  }

  for (const table of document.querySelectorAll("article table.docutils")) {
    const headings = [...table.querySelectorAll("thead th")].map((cell) => cell.textContent.trim());
    for (const cell of table.querySelectorAll("tbody td")) {
      cell.dataset.heading = headings[cell.cellIndex] ?? "";
    }
  }
});
