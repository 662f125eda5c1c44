// Opens each report in headless Chromium, and uses it as a reader would.
// Usage: node report.test.js CHROMIUM REPORT.html...
// It leaves screenshots at desktop and phone width beside each report.
import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [executablePath, ...reports] = process.argv.slice(2);
const SIZES = { desktop: { width: 1280, height: 900 }, phone: { width: 390, height: 800 } };

async function useViewer(page, viewer) {
  const [canvas, slider] = [viewer.locator("canvas"), viewer.getByRole("slider")];
  const picture = () => canvas.evaluate((element) => element.toDataURL());
  const changes = async (what, action) => {
    const before = await picture();
    await action();
    assert.ok(before !== (await picture()), `${what} changed nothing`);
  };
  await slider.fill("0");
  await changes("the slider", () => slider.fill("25"));
  await changes("a switch", () => viewer.getByRole("checkbox").last().uncheck());
  await viewer.getByRole("checkbox").last().check();
  await changes("an arrow key", () => canvas.press("ArrowLeft"));
  await changes("dragging", () => canvas.dragTo(canvas, { sourcePosition: { x: 99, y: 99 }, targetPosition: { x: 114, y: 99 } }));
  await changes("playing", async () => {
    await viewer.getByRole("button", { name: "Play" }).click();
    await page.waitForFunction((input) => Number(input.value) > 25, await slider.elementHandle());
  });
  await slider.fill(String(Math.round(0.55 * Number(await slider.getAttribute("max")))));
}

async function check(browser, report, [size, viewport]) {
  const [page, url, complaints] = [await browser.newPage({ viewport, offline: true }), pathToFileURL(report).href, []];
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("request", (request) => request.url() !== url && complaints.push(`request for ${request.url()}`));
  await page.goto(url);
  const viewers = await page.locator(".viewer").all();
  assert.ok(viewers.length > 0, "there is no animated view");
  for (const viewer of viewers) await useViewer(page, viewer);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page scrolls sideways");
  assert.doesNotMatch(await page.evaluate(() => document.body.innerText), /`.*`/, "the page shows raw backticks");
  assert.deepEqual(complaints, []);
  await page.screenshot({ path: report.replace(/\.html$/, `-${size}.png`), fullPage: true });
  await page.close();
  console.log(`ok: ${report} at ${size} width, ${viewers.length} view(s)`);
}

const args = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"];
// Chromium's sandbox does not run as root.
const browser = await chromium.launch({ executablePath, args, chromiumSandbox: process.getuid() !== 0 });
try {
  assert.ok(reports.length > 0, "name at least one report");
  for (const report of reports) {
    assert.ok(statSync(report).size < 5e6, `${report} is over 5 MB`);
    for (const size of Object.entries(SIZES)) await check(browser, report, size);
  }
} finally {
  await browser.close();
}
