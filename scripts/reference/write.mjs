// `npm run reference`: writes docs/api from the doc comments in the sources.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../run.mjs';
import { renderReference } from './markdown.mjs';
import { readPublicApi } from './public-api.mjs';

const pages = renderReference(readPublicApi());
const folder = join(root, 'docs', 'api');
rmSync(folder, { recursive: true, force: true });
mkdirSync(folder);
for (const [file, text] of Object.entries(pages)) writeFileSync(join(folder, file), text);
