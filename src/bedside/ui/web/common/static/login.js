import { ask } from "./api.js";

const form = document.querySelector("form");
const complaint = form.querySelector("[role=alert]");

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await ask("POST", "/api/login", Object.fromEntries(new FormData(form)));
    location.reload();
  } catch (error) {
    complaint.textContent = error.message;
    complaint.hidden = false;
    form.password.select();
  }
});
