// A headless Chromium that can reach only loopback, and the checks that every page must pass.
/* global axe, document, innerWidth */
import assert from "node:assert/strict";
import { join } from "node:path";
import process from "node:process";
import { URL } from "node:url";
import axeCore from "axe-core";
import { chromium } from "playwright-core";

export const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  args: [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});

const shots = process.env.CONSOLE_SHOTS;
const desk = { width: 1280, height: 766 };
const phone = { width: 375, height: 740 };

// What the console's pages did that they must not: ask another origin for something, or break their policy.
export const faults = [];

// Returns a page with no cookies.
export async function newPage(options) {
  const page = await (await browser.newContext({ viewport: desk, ...options })).newPage();
  page.setDefaultTimeout(30_000);
  page.on("request", (request) => {
    const from = new URL(page.url());
    if (from.pathname.startsWith("/ui") && !request.isNavigationRequest() && new URL(request.url()).origin !== from.origin) {
      faults.push(`${from} asked for ${request.url()}`);
    }
  });
  page.on("console", (message) => {
    if (/Content.Security.Policy/i.test(message.text())) faults.push(message.text());
  });
  page.on("dialog", (dialog) => {
    faults.push(`a script ran on ${page.url()}`);
    return dialog.dismiss();
  });
  return page;
}

async function accessible(page, name, runOnly) {
  const { violations } = await page.evaluate((runOnly) => axe.run({ runOnly, preload: false }), runOnly);
  assert.deepEqual(violations.map((v) => `${name}: ${v.help}: ${v.nodes.map((node) => node.html).join(" ")}`), []);
}

// Checks the page as it stands: light, dark, and at the width of a phone.
export async function inspect(page, name) {
  const shoot = (look) => shots && page.screenshot({ path: join(shots, `${name}-${look}.png`), fullPage: look === "phone" });
  await page.waitForLoadState();
  await page.evaluate(axeCore.source);
  await shoot("light");
  await accessible(page, name, ["wcag2a", "wcag2aa", "wcag21aa", "best-practice"]);
  await page.emulateMedia({ colorScheme: "dark" });
  await shoot("dark");
  await accessible(page, `${name}, dark`, ["color-contrast"]);
  await page.emulateMedia({ colorScheme: "light" });
  await page.setViewportSize(phone);
  await shoot("phone");
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth), 0, `${name} scrolls sideways on a phone`);
  await page.setViewportSize(desk);
}

// Presses Tab until the target has the focus, which must then show.
export async function tabTo(page, target) {
  await target.waitFor({ state: "attached" });
  for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
    assert.ok(presses < 40, `Tab does not reach ${target}`);
    await page.keyboard.press("Tab");
  }
  const ringed = await target.evaluate((element) =>
    [null, "::after"].some((part) => document.defaultView.getComputedStyle(element, part).outlineStyle === "solid"),
  );
  assert.ok(ringed, `${target} has no focus ring`);
}
