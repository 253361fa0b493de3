// Node's own rules for Windows paths and file URLs, on any system.
import { expect, it, vi } from 'vitest';
import { pathOfUrl } from '../../src/storage/folder.ts';

vi.mock('node:path', async (original) => (await original()).win32);
vi.mock('node:url', async (original) => {
  const url = await original();
  return { ...url, fileURLToPath: (href) => url.fileURLToPath(href, { windows: true }) };
});

it('finds the segments of a playlist on a share, and on no other server', () => {
  const entry = new URL('file://nas/video/title/main.m3u8');
  const pathOf = (uri) => pathOfUrl(new URL(uri, entry), entry.host);
  expect(pathOf('v/a%20b.ts')).toBe('\\\\nas\\video\\title\\v\\a b.ts');
  expect(pathOf('//other/video/a.ts')).toBeUndefined();
  expect(pathOfUrl(new URL('file:///C:/title/a.ts'))).toBe('C:\\title\\a.ts');
});
