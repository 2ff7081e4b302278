// A test file that imports this has a browser of its own.
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../../../test/support/chromium.mjs';

let browser: Browser;
// Long enough to install it.
beforeAll(async () => {
  browser = await launchChromium();
}, 600_000);
afterAll(() => browser?.close());

/** Every test also checks that its pages threw nothing, and asked nothing of another server. */
export async function open({ uiUrl }: { uiUrl?: string }, path: string, device?: BrowserContextOptions): Promise<Page> {
  const page = await browser.newPage(device);
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('request', (request) => request.url().startsWith(`${uiUrl}/`) || faults.push(request.url()));
  page.on('console', (message) => message.text().includes('Content Security') && faults.push(message.text()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(`${uiUrl}/#/${path}`);
  return page;
}

export const soon = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 20_000 });
export const card = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const follow = (page: Page, name: string | RegExp) => page.getByRole('link', { name, exact: true }).click();
/** Whether the run is live, stale, finished or not. */
export const badge = (page: Page) => page.getByRole('status').textContent();

/** The rows of a card's table, by column title. */
export function rows(page: Page, name: string): Promise<Record<string, string>[]> {
  return card(page, name)
    .locator('tr')
    .evaluateAll((all) => {
      const [titles, ...body] = all.map((row) => [...row.children].map((cell) => cell.textContent));
      return body.map((cells) => Object.fromEntries(cells.map((text, index) => [titles[index], text])));
    });
}

export async function column(page: Page, name: string, title: string): Promise<string[]> {
  return (await rows(page, name)).map((row) => row[title]);
}

/** The page's headline figures, by label. */
export function figures(page: Page): Promise<Record<string, string>> {
  return page
    .locator('.figures div')
    .evaluateAll((all) => Object.fromEntries(all.map((each) => [...each.children].map((part) => part.textContent))));
}
