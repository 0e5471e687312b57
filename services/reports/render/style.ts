import { markup } from "./markup.ts";

export const COLORS = {
  text: "#1c2330",
  faint: "#5b6575",
  rule: "#dde1e8",
  track: "#eceff4",
  accent: "#3566c4",
  good: "#2b8a57",
  warning: "#c98310",
  bad: "#c93c37",
};

/** Only what mail clients know too: no variables, no flex and no grid. */
export const STYLE = markup`
  body{margin:0;background:#fff;color:${COLORS.text};font:13px/1.45 -apple-system,"Segoe UI",Roboto,Helvetica,Arial,sans-serif}
  .sheet{max-width:760px;margin:0 auto;padding:28px 20px}
  h1{font-size:24px;line-height:1.2;margin:0 0 4px}
  h2{font-size:17px;margin:32px 0 2px;padding-top:14px;border-top:2px solid ${COLORS.text}}
  h3{font-size:13px;margin:18px 0 4px}
  p{margin:4px 0}
  a{color:${COLORS.accent}}
  h1,p,td{overflow-wrap:anywhere}
  table{width:100%;border-collapse:collapse}
  .faint,.sub{color:${COLORS.faint}}
  .sub{font-size:11px;font-weight:400}
  .period{font-size:15px}
  .note{margin:8px 0;padding:6px 10px;background:#fdf6e3;border-left:3px solid ${COLORS.warning}}
  .summary{white-space:pre-wrap}
  .figures{margin:12px 0 0;table-layout:fixed}
  .figures td{padding:0 10px 0 0;vertical-align:top}
  .figure{font-size:20px;font-weight:600}
  .rows th{font-size:11px;font-weight:600;color:${COLORS.faint};text-align:left;white-space:nowrap}
  .rows th,.rows td{padding:3px 0 3px 12px;border-bottom:1px solid ${COLORS.rule}}
  .rows .text{padding-left:0;width:100%;min-width:140px}
  .rows .amount{text-align:right;white-space:nowrap;font-variant-numeric:tabular-nums}
  .wide{overflow-x:auto}
  svg{display:block;width:100%;height:auto}
  svg text{font-size:11px;fill:${COLORS.faint}}
  .foot{margin-top:32px;padding-top:8px;border-top:1px solid ${COLORS.rule}}
  @media screen and (max-width:560px){
  .minor{display:none}
  .figures td{display:inline-block;width:45%;padding-bottom:8px}
  .rows .text{min-width:0}
  }
`;

export const PRINT_STYLE = markup`
  @page{size:A4;margin:16mm 15mm 18mm;@bottom-right{content:counter(page) " / " counter(pages);font:8pt sans-serif;color:${COLORS.faint}}}
  @media print{
  body{font-size:11.5px;print-color-adjust:exact;-webkit-print-color-adjust:exact}
  .sheet{max-width:none;padding:0}
  .wide{overflow:visible}
  .sub{font-size:10px}
  h2,h3{break-after:avoid}
  tr,.whole{break-inside:avoid}
  }
`;
