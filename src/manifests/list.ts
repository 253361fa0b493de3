/** The kinds of document that list media. */

import { dash } from './dash/format.ts';
import { hls } from './hls/format.ts';

export const DOCUMENT_FORMATS = [dash, hls] as const;
