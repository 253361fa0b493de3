// Fixes a file or a presentation through the library.
import { fixFile } from 'hevc-signal';

await fixFile(process.argv[2], process.argv[3]);
