// Finding one thing among many, on any screen.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Locator } from 'playwright-core';
import { expect, test } from 'vitest';
import { failureOf, upTo } from '../../../test/support/values.mjs';
import { card, column, figures, follow, open, rows, soon } from './browser.js';
import { startContext } from './support.js';

const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };

test('tasks that have no bytes sort by their records, and those that read a shuffle show theirs', async () => {
  const sc = await startContext({ executors: 'inline' });
  await sc
    .union([5, 300, 20].map((records) => sc.range(0, records, 1, 1)))
    .repartition(1)
    .count();
  const page = await open(sc, 'stages/0');

  await card(page, 'Tasks').getByRole('button', { name: 'Input Size / Records' }).click();
  await soon(() => column(page, 'Tasks', 'Input Size / Records')).toEqual(['– / 300', '– / 20', '– / 5']);
  await page.goto(`${sc.uiUrl}/#/stages/1`);
  await soon(() => column(page, 'Tasks', 'Shuffle Read')).toEqual([expect.stringMatching(/B \/ 325$/)]);
});

test('among 1,000 jobs, going back finds the same order, page and place, and a search finds one', async () => {
  const sc = await startContext({ executors: 'inline', maxTaskAttempts: 1 });
  const one = sc.range(0, 1, 1, 1);
  for (const job of upTo(1005)) await (job === 700 ? failureOf(one.map(() => JSON.parse('{')).count()) : one.count());
  const page = await open(sc, 'jobs');
  const ids = () => column(page, 'Recent jobs', 'Job');

  await page.getByText('These figures cover only the last 1,000 jobs, of 1,005.').waitFor();
  expect(await figures(page)).toMatchObject({ Succeeded: '999', Failed: '1' });
  await page.getByRole('button', { name: 'Job', exact: true }).click();
  await page.getByRole('button', { name: 'Next' }).click();
  await soon(async () => (await ids())[0]).toBe('55');
  const link = page.locator('a[href="#/jobs/100"]');
  await link.scrollIntoViewIfNeeded();
  const scrolled = await page.evaluate(() => scrollY);
  await link.click();
  await page.getByRole('heading', { name: /^Job 100/ }).waitFor();
  await page.goBack();

  await soon(async () => (await ids())[0]).toBe('55');
  expect([await page.evaluate(() => scrollY), scrolled > 0]).toEqual([scrolled, true]);
  await page.getByRole('searchbox').fill('json');
  await soon(ids).toEqual(['700']);
  await page.reload();
  await soon(ids).toEqual(['700']);
  await follow(page, 'Stages');
  await page.getByText('These figures cover only the last 1,000 jobs').waitFor();
});

test('a union of 150 RDDs has its stages in view and its graph folded, until it is unfolded', async () => {
  const sc = await startContext({ executors: 'inline' });
  await sc.union(upTo(150).map((n) => sc.parallelize([n], 1))).count();
  const page = await open(sc, 'jobs/0', { viewport: { width: 1280, height: 600 } });
  const boxes = card(page, 'Lineage').locator('ol li');
  const height = () => page.evaluate(() => document.documentElement.scrollHeight);

  await soon(() => rows(page, 'Stages')).toMatchObject([{ Tasks: '150/150' }]);
  const stages = await card(page, 'Stages').boundingBox();
  expect(stages.y + stages.height).toBeLessThan(600);
  expect(await boxes.allTextContents()).toHaveLength(5);
  await page.getByText('147 more inputs').waitFor();
  expect(await page.locator('.graph').evaluate((graph) => graph.scrollHeight - graph.clientHeight)).toBe(0);
  expect(await height()).toBeLessThan(1200);
  await page.getByRole('button', { name: /^Show .* RDDs$/ }).click();
  await soon(() => boxes.count()).toBeGreaterThan(99);
  expect(await height()).toBeLessThan(1200);
});

test("at a phone's width no labels overlap, no page scrolls sideways, and a tap gives the details", async () => {
  const sc = await startContext();
  const waited = sc
    .range(0, 8, 1, 8)
    .mapAsync((n) => sleep(150, n))
    .setName('a name that is much too long for the width of any phone')
    .cache();
  await waited.count();
  const page = await open(sc, 'stages/0', PHONE);

  for (const [path, details] of [
    ['stages/0', /^Partition \d, attempt 0: computed, [\d.]+ m?s$/],
    [`storage/${waited.id}`, /^Partition \d: Memory, [\d.]+ \w+$/],
  ] as const) {
    await page.goto(`${sc.uiUrl}/#/${path}`);
    await page
      .locator('h1')
      .getByText(path.startsWith('stages') ? 'Stage 0' : 'a name')
      .waitFor();
    const lanes = page.locator('.lanes');
    await lanes.getByRole('img').first().tap();
    await lanes.getByText(details).waitFor();
    expect(await overlapsIn(lanes.locator('.axis span, .lane-label > *').or(page.locator('.top a')))).toEqual([]);
  }
  for (const path of ['jobs', 'jobs/0', 'stages/0', 'reuse', 'storage', 'executors']) {
    await page.goto(`${sc.uiUrl}/#/${path}`);
    await page.locator('.figures').waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(PHONE.viewport.width);
  }
  await waited.unpersist();
});

/** The pairs of labels whose texts are drawn over each other. */
function overlapsIn(labels: Locator): Promise<string[]> {
  return labels.evaluateAll((all) => {
    const boxes = all.map((label) => {
      const range = document.createRange();
      range.selectNodeContents(label);
      return range.getBoundingClientRect();
    });
    const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return all.flatMap((label, at) =>
      all.flatMap((other, to) =>
        to < at && overlap(boxes[at], boxes[to]) ? label.textContent + other.textContent : [],
      ),
    );
  });
}
