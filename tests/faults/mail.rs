//! The outbox, with several instances and a relay that comes and goes.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use crate::rig::proxy::{Line, Proxy};
use crate::rig::*;

type Delivered = Arc<Mutex<Vec<String>>>;

/// Returns the way to it, and the recipients of what it has accepted.
async fn relay() -> (Proxy, Delivered) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (proxy, delivered) = (Proxy::to(listener.local_addr().unwrap()).await, Delivered::default());
    let shared = Arc::clone(&delivered);
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            tokio::spawn(converse(socket, Arc::clone(&shared)));
        }
    });
    (proxy, delivered)
}

async fn converse(mut socket: TcpStream, delivered: Delivered) -> std::io::Result<()> {
    let (reader, mut writer) = socket.split();
    let (mut lines, mut recipient) = (BufReader::new(reader).lines(), String::new());
    writer.write_all(b"220 example.org\r\n").await?;
    while let Some(line) = lines.next_line().await? {
        if let Some(address) = line.strip_prefix("RCPT TO:") {
            recipient = address.trim_matches(['<', '>']).into();
        } else if line == "DATA" {
            writer.write_all(b"354 go on\r\n").await?;
            while lines.next_line().await?.ok_or(std::io::ErrorKind::UnexpectedEof)? != "." {}
            // Slowly, so that other instances look at the outbox while this mail is under way.
            tokio::time::sleep(std::time::Duration::from_millis(300)).await;
            delivered.lock().unwrap().push(recipient.clone());
        }
        writer.write_all(b"250 ok\r\n").await?;
    }
    Ok(())
}

#[tokio::test]
async fn queued_mail_outlives_its_instance_and_each_is_sent_by_one_of_the_others() {
    let (relay, delivered) = relay().await;
    let site = Site::on_postgres().await.with("POSTERN_SMTP_URL", format!("smtp://{}", relay.address));
    let site = site.with("POSTERN_MAIL_FROM", "postern@example.org").initialised().await;
    relay.set(Line::Down);
    let mut first = site.start().await;
    let link = site.share(&first.admin, "a.txt", b"words", json!({})).await;
    let recipients: Vec<_> = (10..50).map(|n| format!("reader{n}@example.org")).collect();
    first.admin.op("share.link.send_email", json!({"link_id": link["id"], "recipients": recipients})).await;
    wait_until("each has failed once", async || site.count("outbox WHERE error IS NOT NULL").await == 40).await;
    first.stop().await;

    let mut others = site.start_two().await;
    relay.set(Line::Up);
    wait_until("all are sent", async || site.count("outbox WHERE status = 'sent'").await == 40).await;
    for instance in &mut others {
        instance.stop().await;
    }
    let mut delivered = delivered.lock().unwrap();
    delivered.sort();
    assert_eq!(*delivered, recipients);
}
