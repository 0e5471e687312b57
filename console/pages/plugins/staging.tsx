import { useMutation } from "@tanstack/react-query";
import { FileArchive, Link2, Upload } from "lucide-react";
import { useState, type ReactNode } from "react";
import { useNavigate } from "react-router";
import type { InputOf } from "../../../shared/contracts/action.ts";
import { MAX_BUNDLE_BYTES } from "../../../shared/contracts/plugin-release.ts";
import { importPlugin, uploadPlugin } from "../../../shared/contracts/plugins.ts";
import { versionPath } from "../../data/paths.ts";
import { useSession } from "../../data/session.ts";
import { useWrite } from "../../data/write.ts";
import { Button } from "../../kit/button.tsx";
import { Dialog, type Closable, type OpenDialog } from "../../kit/dialog.tsx";
import { FormDialog } from "../../kit/form/form-dialog.tsx";
import { problemsOf, type Field } from "../../kit/form/values.ts";
import { formatBytes } from "../../kit/format.ts";
import { Prose } from "../../kit/prose.tsx";
import { Notice } from "../../kit/states.tsx";
import { base64Of } from "../../kit/upload.ts";

function UploadDialog({ onClose }: Closable): ReactNode {
  const write = useWrite();
  const navigate = useNavigate();
  const [isOver, setOver] = useState(false);
  const {
    mutate,
    variables: file,
    error,
    isPending,
  } = useMutation({
    mutationFn: async (chosen: File) => {
      if (chosen.size === 0) throw new Error("The file is empty.");
      return write(uploadPlugin, {
        bundle: await base64Of(chosen, MAX_BUNDLE_BYTES, "make its module smaller"),
      });
    },
  });
  // Given here, this does not happen once the dialog is closed.
  const upload = (chosen: File | undefined): void =>
    chosen &&
    mutate(chosen, { onSuccess: ({ plugin, version }) => void navigate(versionPath(plugin, version)) });
  const causes = problemsOf(error).map(({ field, message }) => (field ? `${field}: ${message}` : message));

  return (
    <Dialog title="Upload a bundle" onClose={onClose}>
      <div className="form-body">
        <p className="muted">
          The zip that <code>rookery plugin build</code> makes, of up to {formatBytes(MAX_BUNDLE_BYTES)}.
          Nothing runs until an admin approves it.
        </p>
        <label
          className="drop"
          data-over={isOver}
          onDragOver={(event) => {
            event.preventDefault();
            setOver(true);
          }}
          onDragLeave={() => setOver(false)}
          onDrop={(event) => {
            event.preventDefault();
            setOver(false);
            if (!isPending) upload(event.dataTransfer.files[0]);
          }}
        >
          <FileArchive size={22} aria-hidden />
          <span aria-live="polite">
            {isPending ? (
              `Checking ${file.name}…`
            ) : (
              <>
                Drop the zip here, or <span className="link">choose it</span>
              </>
            )}
          </span>
          <input
            className="unseen"
            type="file"
            aria-label="Bundle"
            accept=".zip,application/zip"
            onChange={({ target }) => {
              if (!isPending) upload(target.files?.[0]);
              // Otherwise the same file, mended and chosen again, would be no change.
              target.value = "";
            }}
          />
        </label>
        {error && (
          <Notice tone="critical">
            <b>{file.name} was not uploaded</b>
            <Prose text={`\n${causes.join("\n")}`} />
          </Notice>
        )}
      </div>
      <footer>
        <Button onClick={onClose}>Cancel</Button>
      </footer>
    </Dialog>
  );
}

const IMPORT_FIELDS: readonly Field[] = [
  { path: "url", label: "URL", full: true, placeholder: "https://example.com/releases/port-check-1.0.0.zip" },
  {
    path: "sha256",
    label: "SHA-256",
    full: true,
    hint: "Of the zip, as its author published it. Any other is refused",
  },
];

function ImportDialog({ onClose }: Closable): ReactNode {
  const write = useWrite();
  const navigate = useNavigate();
  return (
    <FormDialog
      title="Import a bundle"
      intro="Rookery downloads it. Nothing runs until an admin approves it."
      submitLabel="Import"
      sections={() => [{ fields: IMPORT_FIELDS }]}
      onClose={onClose}
      submit={async (input) => {
        const { plugin, version } = await write(importPlugin, input as InputOf<typeof importPlugin>);
        await navigate(versionPath(plugin, version));
      }}
    />
  );
}

/** Either leads to the review of the version that it staged. */
export function StagingButtons({
  open,
  primary = false,
}: Readonly<{ open: OpenDialog; primary?: boolean }>): ReactNode {
  if (!useSession().can("plugins:write")) return null;
  return (
    <>
      <Button icon={Link2} onClick={() => open((close) => <ImportDialog onClose={close} />)}>
        Import from URL
      </Button>
      <Button
        icon={Upload}
        variant={primary ? "primary" : "plain"}
        onClick={() => open((close) => <UploadDialog onClose={close} />)}
      >
        Upload
      </Button>
    </>
  );
}
