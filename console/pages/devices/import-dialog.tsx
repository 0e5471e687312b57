import { useMutation } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { DEFAULT_PARTITION } from "../../../shared/contracts/access.ts";
import type { OutputOf } from "../../../shared/contracts/action.ts";
import { MAX_IMPORT_BYTES, importDevices } from "../../../shared/contracts/devices.ts";
import type { Problem } from "../../../shared/contracts/errors.ts";
import { usePartitionNames } from "../../data/names.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable } from "../../kit/dialog.tsx";
import { FieldView } from "../../kit/form/field.tsx";
import { problemsOf } from "../../kit/form/values.ts";
import { capitalised, countOf, formatCount } from "../../kit/format.ts";
import { Facts, Stat } from "../../kit/page.tsx";
import { Notice } from "../../kit/states.tsx";
import { Table, type Column } from "../../kit/table.tsx";
import { Tags } from "../../kit/tags.tsx";
import { toast } from "../../kit/toast.tsx";
import { base64Of } from "../../kit/upload.ts";

type Choice = Readonly<{ file: File | undefined; partition: string; encoding: string }>;

const ENCODINGS = [
  { value: "windows-1252", label: "Western European (windows-1252)" },
  { value: "windows-1250", label: "Central European (windows-1250)" },
  { value: "windows-1251", label: "Cyrillic (windows-1251)" },
  { value: "windows-1253", label: "Greek (windows-1253)" },
  { value: "windows-1254", label: "Turkish (windows-1254)" },
  { value: "windows-1257", label: "Baltic (windows-1257)" },
  { value: "cp850", label: "MS-DOS (cp850)" },
  { value: "macintosh", label: "Mac Roman" },
  { value: "shift_jis", label: "Japanese (Shift JIS)" },
  { value: "gbk", label: "Simplified Chinese (GBK)" },
  { value: "big5", label: "Traditional Chinese (Big5)" },
  { value: "euc-kr", label: "Korean (EUC-KR)" },
];

const PROBLEM_COLUMNS: readonly Column<Problem>[] = [
  { header: "Where", cell: ({ field }) => capitalised(field || "file") },
  { header: "Problem", kind: "widest", cell: ({ message }) => <div className="wrap">{message}</div> },
];

function Plan({ plan }: Readonly<{ plan: OutputOf<typeof importDevices> }>): ReactNode {
  const used = plan.columns.flatMap(({ header, field }) =>
    field === null ? [] : [[header, field] as const],
  );
  const unused = plan.columns.filter(({ field }) => field === null).map(({ header }) => header);
  return (
    <>
      <div className="stats">
        <Stat label="To create" value={formatCount(plan.created)} />
        <Stat label="To update" value={formatCount(plan.updated)} />
        <Stat label="Unchanged" value={formatCount(plan.unchanged)} />
      </div>
      <Facts
        facts={[
          ["Read as", plan.encoding],
          ["Columns", <Tags tags={Object.fromEntries(used)} wrap />],
          ["Left out", unused.join(", ") || undefined],
        ]}
      />
      {plan.warnings.length > 0 && <Notice tone="warning">{plan.warnings.join("\n")}</Notice>}
    </>
  );
}

/** Every choice starts a dry run, and only one that passed can be imported. */
export function ImportDialog({ onClose }: Closable): ReactNode {
  const { partition = DEFAULT_PARTITION } = useSession();
  const write = useWrite();
  const partitions = usePartitionNames() ?? [];
  const [choice, setChoice] = useState<Choice>({ file: undefined, partition, encoding: "" });
  const { mutate, data, error, isPending } = useMutation({
    mutationFn: async ({ file, encoding, ...rest }: Choice & Readonly<{ file: File; dry_run: boolean }>) =>
      write(importDevices, {
        ...rest,
        base64: await base64Of(file, MAX_IMPORT_BYTES, "split it"),
        encoding: encoding || undefined,
      }),
    onSuccess: ({ dry_run, created, updated }) => {
      if (dry_run) return;
      toast(`Created ${countOf(created, "device")} and updated ${formatCount(updated)}`);
      onClose();
    },
  });
  const run = ({ file, ...rest }: Choice, dry_run: boolean): void => {
    if (file) mutate({ ...rest, file, dry_run });
  };
  const choose = (change: Partial<Choice>): void => {
    setChoice({ ...choice, ...change });
    run({ ...choice, ...change }, true);
  };
  const problems = problemsOf(error);
  // The API's own advice names a flag of the command line.
  const ofEncoding = problems
    .filter(({ field }) => field === "encoding")
    .map((each) =>
      choice.encoding === ""
        ? { ...each, message: "must be chosen, since this file does not show its own" }
        : each,
    );
  const inFile = problems.filter(({ field }) => field !== "encoding");

  return (
    <Dialog wide title="Import devices" onClose={onClose}>
      <div className="form-body">
        <p className="muted">
          A CSV file as a spreadsheet saves it, with a column <code>ip</code> and any of <code>hostname</code>
          , <code>type</code>, <code>vendor</code>, <code>partition</code> or <code>tags.NAME</code>. Nothing
          changes until you choose Import.
        </p>
        <div className="fields">
          <div className="field" data-full>
            <label htmlFor="import-file">File</label>
            <input
              id="import-file"
              type="file"
              accept=".csv,.tsv,.txt,text/csv"
              // Otherwise the same file, mended and chosen again, would be no change.
              onClick={({ currentTarget }) => (currentTarget.value = "")}
              onChange={({ target }) => target.files?.[0] && choose({ file: target.files[0] })}
            />
          </div>
          <FieldView
            field={{
              path: "partition",
              label: "Partition",
              kind: "select",
              options: partitions,
              hint: "For rows that name none",
            }}
            text={choice.partition}
            problems={[]}
            onChange={(text) => choose({ partition: text })}
          />
          <FieldView
            field={{
              path: "encoding",
              label: "Encoding",
              kind: "select",
              options: ENCODINGS,
              placeholder: "Detect",
            }}
            text={choice.encoding}
            problems={ofEncoding}
            onChange={(text) => choose({ encoding: text })}
          />
        </div>
        <div className="stack" aria-live="polite">
          {isPending && <p className="muted">Reading {choice.file?.name}…</p>}
          {data && <Plan plan={data} />}
          {inFile.length > 0 && (
            <>
              <Notice tone="critical">
                Nothing is imported while any line is bad. Mend the file and choose it again.
              </Notice>
              <Table label="Bad lines" columns={PROBLEM_COLUMNS} rows={inFile} rowKey={(_, index) => index} />
            </>
          )}
        </div>
      </div>
      <footer>
        <Button onClick={onClose}>Cancel</Button>
        <Button variant="primary" inactive={!data} onClick={() => run(choice, false)}>
          Import
        </Button>
      </footer>
    </Dialog>
  );
}
