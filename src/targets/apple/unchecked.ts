/** The items of Apple's specification that are no rule here, by the reason. */

export interface Unchecked {
  reason: string;
  items: string;
}

export const APPLE_UNCHECKED: readonly Unchecked[] = [
  {
    reason: 'It depends on the source, or on what the content is meant for',
    items: '1.15-1.17, 1.22, 2.12, 2.14, 4.1, 4.5, 5.8, 5.9, 6.4, 8.5, 8.8, 8.9, 8.19, 8.21, 9.8, 9.17',
  },
  {
    reason: 'It only permits something, or refers to other items',
    items: '1.31, 2.7, 2.8, 2.10, 2.16, 2.28, 3.1, 4.8, 5.1, 5.7, 6.3, 6.12, 6.13, 13.8, 13.10',
  },
  { reason: 'It is a suggested bit rate, or has an alternative that is checked', items: '1.25, 2.9, 6.2, 6.5, 6.7' },
  { reason: 'It is measured over an hour of a live stream', items: '1.28, 1.29' },
  {
    reason: 'Audio is read only as far as its codec string needs',
    items: '2.2, 2.5, 2.11, 2.18-2.24, 2.26, 2.29, 2.30, 7.8, 7.9, 8.23, 8.25, 9.6, 9.20',
  },
  { reason: 'Closed captions and encrypted samples are not read', items: '4.2-4.4, 13.9' },
  {
    reason: 'The bitstream of AV1, and the views of spatial video, are not read',
    items: '1.36, 1.38, 1.39, 16.1-16.5',
  },
  { reason: 'A segment in any other container breaks a rule of RFC 8216', items: '1.2, 5.4' },
  {
    reason: 'It is about the server or the network',
    items: '8.18, 8.24, 10.1-10.4, 11.1-11.4, 12.1-12.4, 14.1, 14.2a, 14.2b, 15.1-15.3',
  },
  { reason: 'It holds for one platform only', items: 'the amendments for iOS, tvOS, macOS, visionOS and AirPlay' },
];
