"use strict";
(() => {
  const slider = document.getElementById("year");
  if (!slider) return;
  const years = JSON.parse(slider.dataset.years);
  const pyramids = [...document.querySelectorAll(".pyramid")].map((element) => ({
    element,
    frames: JSON.parse(element.querySelector("script").textContent),
  }));

  function show() {
    const year = years[slider.value];
    slider.setAttribute("aria-valuetext", year);
    for (const label of document.querySelectorAll(".year")) label.textContent = year;
    for (const { element, frames } of pyramids) {
      const frame = frames[year];
      element.querySelector(".total").textContent = frame ? `${frame.total} people` : "no results for this year";
      element.querySelectorAll("td").forEach((cell, index) => {
        cell.querySelector(".count").textContent = frame ? frame.counts[index] : "";
        cell.querySelector(".bar").style.setProperty("--length", frame ? frame.lengths[index] : 0);
      });
    }
  }

  slider.addEventListener("input", show);
  document.getElementById("slider").hidden = false;
  show();
})();
