import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';

const names = ['chromium', 'chromium-browser', 'google-chrome'];

/** Starts the Chromium on PATH, headless. Close it in `afterAll`. */
export function startBrowser(): Promise<Browser> {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const executablePath = names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (!executablePath)
    throw new Error('chromium is not on PATH; install it, on Debian with "apt-get install chromium"');
  return chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--disable-quic',
      '--disable-gpu',
      '--no-first-run',
      '--no-proxy-server',
      // Nothing leaves the machine, and names under .test let a page on loopback have an origin of its own.
      '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
    ],
  });
}

/** A page that accepts test certificates. `faults` gathers its uncaught errors, blocked content and failed requests. */
export async function openPage(browser: Browser): Promise<{ page: Page; faults: string[] }> {
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 1280, height: 900 } });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('requestfailed', (request) => {
    const cause = request.failure()?.errorText;
    // The playground itself aborts a call when a newer one takes its place.
    if (request.resourceType() !== 'fetch' || cause !== 'net::ERR_ABORTED') faults.push(`${request.url()}: ${cause}`);
  });
  page.on('console', (message) => message.text().includes('Content Security Policy') && faults.push(message.text()));
  return { page, faults };
}
